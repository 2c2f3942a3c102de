"""Textbook notation in a terminal."""

import re
from itertools import pairwise

import sympy
from sympy import Expr
from sympy.printing.str import StrPrinter

from qsym._algebra.held import Quotient
from qsym._algebra.letters import Subscripted, plain_name
from qsym._derivation.printing.textbook import OPERATORS, SUMS, TextbookPrinter


class Text(TextbookPrinter, StrPrinter):
    printmethod = "_textbook_text"
    minus, times, dots = "−", "×", "…"
    relations = {"==": "=", "!=": "≠", "<": "<", "<=": "≤", ">": ">", ">=": "≥"}  # noqa: RUF012

    def bracket(self, inside: str) -> str:
        return f"({inside})"

    def over(self, top: list[Expr], bottom: list[Expr]) -> str:
        above, below = self.side_by_side(top), self.side_by_side(bottom)
        if (
            len(top) == 1 and isinstance(top[0], (*SUMS, *OPERATORS, Quotient, sympy.Piecewise))
        ) or _is_loose(above, "/"):
            above = self.bracket(above)
        base = bottom[0].as_base_exp()[0]
        alone = len(bottom) == 1 and (base.is_Symbol or hasattr(base, self.printmethod))
        return f"{above}/{self.bracket(below) if _is_loose(below, ' /·') and not alone else below}"

    def power(self, base: str, exponent: Expr) -> str:
        if exponent == sympy.S.Half:
            return f"√{base}"
        if exponent.is_Integer:
            return base + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        return f"{base}^{self._script(exponent, '()')}"

    def _script(self, expression: Expr, brackets: str = "{}") -> str:
        text = re.sub(r" ([+−]) ", r"\1", self._print(expression))
        return text if len(text) == 1 or text.isdigit() else brackets[0] + text + brackets[1]

    def words(self, words: str) -> str:
        return words

    def joined(self, pieces: list[str]) -> str:
        text = pieces[0]
        for before, piece in pairwise(pieces):
            if _is_loose(before, "/") or piece[0].isdigit():
                text += " · "
            elif not _may_touch(before, piece):
                text += " "
            text += piece
        return text

    def operator(self, adds: bool, index: Expr, low: Expr, high: Expr) -> str:
        sign = "Σ" if adds else "Π"
        return f"{sign}_{{{self._print(index)}={self._script(low).strip('{}')}}}^{self._script(high)} "

    def _print_Integral(self, expression: Expr) -> str:
        (variable, low, high), *_ = expression.limits
        body = self.factor(expression.function, last=True)
        return f"∫_{self._script(low)}^{self._script(high)} {body} d{self._print(variable)}"

    def _print_Derivative(self, expression: Expr) -> str:
        signs = "".join(
            f"d/d{self._print(x)} " if order == 1 else f"{self.power('d', order)}/d{self._print(x**order)} "
            for x, order in expression.variable_count
        )
        return signs + self.bracket(self._print(expression.expr))

    def _print_Subs(self, expression: Expr) -> str:
        pairs = zip(expression.variables, expression.point, strict=True)
        places = (sympy.Eq(*pair, evaluate=False) for pair in pairs)
        return f"[{self._print(expression.expr)} at {', '.join(map(self._print, places))}]"

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return plain_name(symbol)

    def _print_Function(self, expression: Expr) -> str:
        if isinstance(expression, Subscripted):
            indices = ",".join(self._script(index).strip("{}") for index in expression.args)
            bare = len(indices) == 1 or indices.isdigit()
            return f"{expression.text}_{indices if bare else '{' + indices + '}'}"
        name = {"binomial": "binom", "lowergamma": "γ", "gamma": "Γ"}.get(expression.func.__name__)
        name = name or expression.func.__name__
        return f"{name}({', '.join(map(self._print, expression.args))})"

    def _print_LatticeOp(self, expression: Expr) -> str:
        return f"{expression.func.__name__.lower()}({', '.join(map(self._print, expression.args))})"

    def _print_floor(self, expression: Expr) -> str:
        return f"⌊{self._print(sympy.together(expression.args[0]))}⌋"

    def _print_ceiling(self, expression: Expr) -> str:
        return f"⌈{self._print(expression.args[0])}⌉"

    def _print_Rational(self, value: Expr) -> str:
        return str(value).replace("-", self.minus)

    _print_Integer = _print_Rational

    def _print_Infinity(self, value: Expr) -> str:
        return "∞"

    def _print_Piecewise(self, expression: Expr) -> str:
        return "; ".join(
            self._print(value)
            + (" otherwise" if condition == sympy.true else f" if {self._print(condition)}")
            for value, condition in expression.args
        )


def _may_touch(before: str, piece: str) -> bool:
    """Whether two factors need no space between them, as in 2λ and c(1 − ρ). Latin letters always do."""
    ends_clearly = re.fullmatch(r"\d+|.|\w?[α-ω]|\(.*\)", before)
    starts_clearly = re.match(r"[(α-ω]|[a-zA-Z](?![a-z])", piece)
    both_latin = before.isascii() and before.isalpha() and piece[0].isascii() and piece[0].isalpha()
    return bool(ends_clearly and starts_clearly) and not both_latin


def _is_loose(text: str, separators: str) -> bool:
    """Whether one of `separators`, or a product written without one, stands outside all brackets."""
    # E[S] and S*(s) are single factors.
    outside, changed = re.sub(r"E\[[^][]*\]", "E", text).replace("*(", "star("), 1
    while changed:
        outside, changed = re.subn(r"\([^()]*\)|\{[^{}]*\}|⌊[^⌊⌋]*⌋", "□", outside)
    if any(each in outside for each in separators):
        return True
    return " " in separators and not re.fullmatch(
        r"([\d.]+|√?.|([A-Za-z]{2,}|[φΦ])□)(_(\w+|□))?(\^.|[⁰¹²³⁴-⁹]*)!?", outside
    )
