"""Functions that a derivation knows only by their notation and their values: G(n), S*(s), P(T > t)."""

from functools import cache
from typing import ClassVar

import sympy
from sympy import Expr
from sympy.printing.printer import Printer


class Applied(sympy.Function):
    """A function printed as a letter and its last argument; earlier ones are subscripts, as in L_i(n)."""

    text: ClassVar[str]
    latex: ClassVar[str]

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        *subscripts, argument = map(printer._print, self.args)
        # SymPy's own printer, which a step's equation may meet, has no `bracket`.
        call = printer.bracket(argument) if hasattr(printer, "bracket") else rf"\left({argument}\right)"
        power = "" if exp is None else f"^{{{exp}}}"
        return self.latex + "".join(f"_{{{each}}}" for each in subscripts) + call + power

    def _textbook_text(self, printer: Printer) -> str:
        subscripts = "".join("_" + printer._script(each) for each in self.args[:-1])
        return f"{self.text}{subscripts}({printer._print(self.args[-1])})"


class Transform(Applied):
    """A transform that SymPy must not evaluate, even at a number. A subclass sets `text` and `latex`."""

    is_number = False


class Templated:
    """Prints by a template: #0 is the first argument, _#0 a subscript, and ^#0 a power (omitted if 1)."""

    text: ClassVar[str]
    latex: ClassVar[str]
    args: tuple[Expr, ...]

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        shown = _filled(self.latex, [printer._print(each) for each in self.args], typeset=True)
        return shown if exp is None else f"({shown})^{{{exp}}}"

    def _textbook_text(self, printer: Printer) -> str:
        return _filled(self.text, [printer._print(each) for each in self.args], typeset=False)


def _filled(template: str, parts: list[str], *, typeset: bool) -> str:
    for place, part in enumerate(parts):
        script = part if typeset else part.replace(" ", "")
        script = f"{{{script}}}" if typeset or len(script) > 1 else script
        power = "" if part == "1" else "²" if part == "2" and not typeset else f"^{script}"
        template = template.replace(f"^#{place}", power).replace(f"_#{place}", f"_{script}")
        template = template.replace(f"#{place}", part)
    return template


class Written(Templated, sympy.Function):
    """A function with a notation of its own."""

    is_real = True


def family(text: str, latex: str) -> type[Applied]:
    """An `Applied` function with this letter."""
    return _function(Applied, f"family_{text}", text, latex)


def written(name: str, text: str, latex: str | None = None) -> type[Written]:
    """A `Written` function with these templates."""
    return _function(Written, name, text, latex or text)


@cache
def _function(base: type, name: str, text: str, latex: str) -> type:
    # Pickle cannot find a class that is made here by its name, so each call says how to make it again.
    def recipe(call: Expr) -> tuple[object, ...]:
        return _restored, ((base, name, text, latex), call.args)

    return type(name, (base,), {"text": text, "latex": latex, "__module__": __name__, "__reduce__": recipe})


def _restored(function: tuple[type, str, str, str], arguments: tuple[Expr, ...]) -> Expr:
    return _function(*function)(*arguments)
