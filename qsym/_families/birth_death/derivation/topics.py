"""Set up a chain's worksheet, and read its formulas from it, as plain SymPy or in textbook form."""

from functools import lru_cache, partial

import sympy
from sympy import Basic, Expr

from qsym._algebra.held import Factors, release
from qsym._algebra.letters import birth_rate, death_rate, pi, state_weight
from qsym._algebra.measures import SECOND_MOMENT, SYMBOLS
from qsym._derivation.printing.width import PAGE, width
from qsym._derivation.steps import displayed
from qsym._derivation.tidying import tidy
from qsym._families.birth_death.derivation import balance, measures, normalising
from qsym._families.birth_death.derivation.worksheet import ChainSheet, rounded
from qsym._families.birth_death.rates.chain import Chain
from qsym._families.birth_death.rates.periodic import period
from qsym._families.birth_death.rates.regions import Partition
from qsym.symbols import n

_WRITERS = {
    "rates": balance.write_rates,
    "balance": balance.write_balance,
    "cut": balance.write_cut,
    "unroll": balance.write_product_form,
    "p0": normalising.write_p0,
    "pi": normalising.write_pi,
    "second_moment": measures.write_second_moment,
    **{name: getattr(measures, f"write_{name}") for name in SYMBOLS if name != "p0"},
}


@lru_cache(maxsize=256)
def worksheet(chain: Chain, partition: Partition) -> ChainSheet:
    sheet = ChainSheet(chain, partition)
    sheet.solvers |= {topic: partial(write, sheet) for topic, write in _WRITERS.items()}
    return sheet


@lru_cache(maxsize=1024)
def formula(sheet: ChainSheet, measure: str) -> Expr:
    """A measure as ordinary SymPy in the chain's parameters. For "pi" it also holds the state n."""
    if measure == "pi":
        sheet.need("p0")
        branches = [(pi(0) * each.weight(n), n <= each.high) for each in sheet.form.stretches]
        shape = sympy.Piecewise(*branches, (0, True)) if branches else sympy.Piecewise((1, n <= 0), (0, True))
    else:
        shape = sheet.symbol(measure)
    return in_parameters(sheet, shape)


def in_parameters(sheet: ChainSheet, shape: Expr) -> Expr:
    """An expression in a worksheet's letters and results, as ordinary SymPy in the chain's parameters."""
    expanded = sheet.expanded(shape).xreplace(
        {sheet.expanded(key): value for key, value in sheet.special.items()}
    )
    if sheet.names_weights:
        expanded = _written_out(sheet, release(expanded))
    plain = _with_free_state(_as_rising_factorials(release(expanded)))
    if sheet.critical is not None:
        plain = _cases_outermost(plain, sheet.plain(sheet.off_critical))
    elementary = not plain.has(sympy.Sum, sympy.Piecewise, sympy.factorial) and plain.count_ops() < 25
    return release(tidy(plain)) if elementary else plain


def _written_out(sheet: ChainSheet, expression: Expr) -> Expr:
    """The expression with each sum over a list's named weights taken term by term, in the rates."""
    rates = {birth_rate(n): sheet.chain.birth, death_rate(n): sheet.chain.death}

    def terms(node: sympy.Sum) -> Expr:
        _, first, last = node.limits[0]
        term = node.function.xreplace(rates)
        return sympy.Add(*(term.xreplace({n: sympy.S(state)}) for state in range(first, last + 1)))

    spelled = expression.xreplace({each: terms(each) for each in expression.atoms(sympy.Sum)})
    return spelled.xreplace({each: _listed_weight(sheet, *each.args) for each in spelled.atoms(state_weight)})


def _listed_weight(sheet: ChainSheet, state: Expr) -> Expr:
    stretch = next(each for each in sheet.form.stretches if state <= each.high)
    return sheet.plain(stretch.anchor * stretch.series.term(state - stretch.low))


def _cases_outermost(expression: Expr, usual: Basic) -> Expr:
    def branch(place: int) -> Expr:
        return expression.replace(
            lambda node: node.is_Piecewise and node.args[0].cond == usual, lambda node: node.args[place].expr
        )

    return sympy.Piecewise((branch(0), usual), (branch(1), True))


def _as_rising_factorials(expression: Expr) -> Expr:
    """A product of linear factors in a form that SymPy evaluates without searching for one."""

    def rewritten(node: sympy.Product) -> Expr:
        (index, _, last), result = node.limits[0], sympy.S.One
        for factor in sympy.Mul.make_args(node.function):
            base, power = factor.as_base_exp()
            if not factor.has(index):
                result *= factor**last
            elif not power.has(index) and base.diff(index).is_positive and not base.diff(index).has(index):
                slope = base.diff(index)
                start = sympy.expand(base.xreplace({index: sympy.S.One}) / slope)
                result *= (slope**last * sympy.RisingFactorial(start, last, evaluate=False)) ** power
            else:
                return node
        return result

    return expression.replace(lambda node: isinstance(node, sympy.Product), rewritten)


def _with_free_state(expression: Expr) -> Expr:
    """Rename the index n of each sum, so that substituting for n changes only the state."""
    taken = {symbol.name for symbol in expression.atoms(sympy.Symbol)}
    index = sympy.Symbol(
        next(name for name in ("k", "m", "kk") if name not in taken), integer=True, nonnegative=True
    )
    return expression.replace(
        lambda node: isinstance(node, sympy.Sum), lambda node: node.xreplace({n: index})
    )


def textbook(sheet: ChainSheet, measure: str) -> Basic:
    """The equation for a measure, in the shorthands, π_0 and the measures before it."""
    if measure == "pi":
        return sympy.Eq(pi(n), _textbook_pi(sheet), evaluate=False)
    symbol = sheet.symbol(measure)
    shown = sheet.definitions[symbol]
    if shown.has(SECOND_MOMENT):
        filled = shown.xreplace({SECOND_MOMENT: sheet.definitions[SECOND_MOMENT]})
        by_definition = sympy.Sum(Factors(n**2, pi(n)), (n, 0, sheet.end))
        fits = width(filled) < PAGE - 5 and not filled.has(sympy.Piecewise)
        shown = filled if fits else shown.xreplace({SECOND_MOMENT: by_definition})
    shown = shown.replace(state_weight, partial(balance.general_weight, sheet))
    return sympy.Eq(symbol, rounded(shown), evaluate=False)


def _textbook_pi(sheet: ChainSheet) -> Expr:
    closed = sheet.own_steps("pi")
    if closed:
        values = [displayed(line).rhs for line in closed]
        return values[0] if len(values) == 1 else sheet.cases(*values)
    if not sheet.regions:
        return pi(n)
    if sheet.listed or any(period(region.ratio) > 1 for region in sheet.regions):
        return Factors(pi(0), balance.general_weight(sheet, n))
    branches = [(Factors(pi(0), each.weight(n)), sympy.Le(n, each.high)) for each in sheet.form.pieces]
    return sympy.Piecewise(*branches, evaluate=False) if len(branches) > 1 else branches[0][0]
