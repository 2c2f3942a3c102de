"""Symbols and sequences that carry their textbook notation, such as L_q, π_n and λ_n."""

import re
from typing import ClassVar

import sympy
from sympy import Expr
from sympy.printing.pretty.pretty_symbology import greek_unicode

# The arguments of a distribution: the time, the variable of its transform, and a tail probability.
TIME = sympy.Symbol("t", nonnegative=True)
FREQUENCY = sympy.Symbol("s", nonnegative=True)
TAIL = sympy.Symbol("q", nonnegative=True)


class Named(sympy.Symbol):
    """A quantity with a textbook name. Its `name` is what a terminal shows."""

    __slots__ = ()
    typeset: ClassVar[dict[str, str]] = {}

    def _latex(self, printer: object, **_: object) -> str:
        return str(self.typeset.get(self.name, self.name))


def named(text: str, latex: str, **assumptions: bool) -> sympy.Symbol:
    """A symbol shown as `text` in a terminal and as `latex` on a page. It never equals a parameter."""
    Named.typeset[text] = latex
    return Named(text, **assumptions)


def named_as_before(text: str, latex: str) -> sympy.Symbol:
    """The same for typed text, which must not change how a derivation typesets a symbol of that name."""
    return named(text, Named.typeset.get(text, latex))


class Subscripted(sympy.Function):
    """A sequence, written with a subscript. A subclass sets `text` and `latex`."""

    text: ClassVar[str]
    latex: ClassVar[str]
    is_real = True

    def _latex(self, printer: sympy.printing.printer.Printer, exp: str | None = None) -> str:
        power = "" if exp is None else f"^{{{exp}}}"
        return f"{self.latex}_{{{','.join(printer._print(index) for index in self.args)}}}{power}"


class pi(Subscripted):
    """π_n, the steady-state probability of state n."""

    text, latex = "π", r"\pi"


class birth_rate(Subscripted):
    text, latex = "λ", r"\lambda"


class death_rate(Subscripted):
    text, latex = "μ", r"\mu"


class state_weight(Subscripted):
    """w_n = π_n/π_0, which names the partial products of a long list of rates."""

    text, latex = "w", "w"


class Listed(sympy.Function):
    """``Listed(index, Tuple(...))`` is that entry of a list, counted from 0, and 0 outside the list."""

    is_commutative = True
    is_real = True

    @classmethod
    def eval(cls, index: Expr, entries: sympy.Tuple) -> Expr | None:
        if index.is_Integer:
            return entries[int(index)] if 0 <= index < len(entries) else sympy.S.Zero
        return None


def plain_name(symbol: sympy.Symbol) -> str:
    """A symbol as a terminal shows it, with Greek letters for their names: λ_1 for ``lam_1``."""
    stem = re.split(r"[^A-Za-z]", symbol.name)[0]
    greek = stem if isinstance(symbol, Named) else "λ" if stem == "lam" else greek_unicode.get(stem, stem)
    return greek + symbol.name[len(stem) :]
