"""Read a law from whatever a user passes."""

import numbers
import sys
from decimal import Decimal

from sympy import Expr, S

from qsym._algebra.parameters import as_expression
from qsym._base.errors import QsymError
from qsym._probability.laws.law import Law
from qsym._probability.laws.standard import Constant


def as_law(what: str, value: object) -> Law:
    """A SciPy distribution, a ``sympy.stats`` variable or a constant, as a law with a finite mean.

    `what` begins the error messages, as in "The service time". A constant may be 0.

    >>> as_law("The service time", 2).moment(3)
    8
    """
    law = _read(what, value).check(what)
    if law.mean == S.Infinity:
        raise QsymError(f"{what} has an infinite mean, so the queue has no steady state.")
    return law


def _read(what: str, value: object) -> Law:
    if isinstance(value, Law):
        return value
    if any(kind.__module__.startswith("scipy.stats") for kind in type(value).__mro__):
        from qsym._probability.laws.from_scipy import scipy_law

        return scipy_law(what, value)
    random = sys.modules.get("sympy.stats.rv")
    if random and isinstance(value, Expr) and value.has(random.RandomSymbol):
        from qsym._probability.laws.from_sympy import sympy_law

        return sympy_law(what, value)
    if isinstance(value, bool) or not isinstance(value, Expr | numbers.Real | Decimal):
        raise QsymError(
            f"{what} must be a scipy.stats distribution, a sympy.stats variable or a constant, not {value!r}."
        )
    constant = as_expression(what, value)
    if constant.is_number and not constant.is_real:
        raise QsymError(f"{what} must be a finite real number, not {value!r}.")
    return Constant(constant)
