"""Turn a syntax tree into an unevaluated SymPy expression that keeps the shape in which it was typed."""

from functools import partial

from qsym._parsing import arithmetic, calls, cases, naming, series
from qsym._parsing.builder import Builder

new_builder = partial(
    Builder, rules={**naming.RULES, **arithmetic.RULES, **cases.RULES, **series.RULES, **calls.RULES}
)
