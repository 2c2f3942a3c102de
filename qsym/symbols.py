"""The symbols in which qsym writes its formulas.

``lam``, ``mu`` and ``theta`` are the arrival, service and abandonment rates; ``c``, ``K`` and ``N`` count
the servers, the room and the population; ``n`` is the state, the number of customers present.
"""

import sympy as _sympy

__all__ = ["K", "N", "c", "lam", "mu", "n", "theta"]


class _Lambda(_sympy.Symbol):
    """Named ``lam``, because Python reserves ``lambda``, and typeset as λ."""

    __slots__ = ()

    def _eval_subs(self, old: _sympy.Basic, new: _sympy.Basic) -> _sympy.Basic | None:
        # Being of its own class, it would otherwise be matched by no symbol that a user can make.
        return new if old.is_Symbol and old.name in ("lam", "lambda", "lamda") else None

    def _latex(self, printer: _sympy.printing.printer.Printer, **_: object) -> str:
        return r"\lambda"

    def _pretty(self, printer: _sympy.printing.printer.Printer) -> object:
        return printer._print(_sympy.Symbol("lambda"))


lam = _Lambda("lam", positive=True)
mu = _sympy.Symbol("mu", positive=True)
theta = _sympy.Symbol("theta", positive=True)
c = _sympy.Symbol("c", integer=True, positive=True)
K = _sympy.Symbol("K", integer=True, positive=True)
N = _sympy.Symbol("N", integer=True, positive=True)
n = _sympy.Symbol("n", integer=True, nonnegative=True)
