"""The parameters that describe a law in Kendall notation."""

import sympy


class _ThirdMoment(sympy.Symbol):
    """Passed as ``third_moment``, and shown as E[S³]."""

    __slots__ = ()

    def _latex(self, printer: object, **_: object) -> str:
        return "E[S^{3}]"

    def _textbook_text(self, printer: object, **_: object) -> str:
        return "E[S³]"


k = sympy.Symbol("k", integer=True, positive=True)
scv = sympy.Symbol("scv", nonnegative=True)
arrival_scv = sympy.Symbol("arrival_scv", nonnegative=True)
third_moment = _ThirdMoment("third_moment", positive=True)
