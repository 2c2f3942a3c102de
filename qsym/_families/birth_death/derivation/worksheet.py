"""A chain's worksheet: what is known of its shape, and how a result is written down."""

from collections.abc import Iterable
from functools import cached_property

import sympy
from sympy import Basic, Expr, S

from qsym._algebra.held import Quotient, Terms, release
from qsym._algebra.letters import Listed, pi, state_weight
from qsym._algebra.measures import LOAD, OFFERED_LOAD, SYMBOLS
from qsym._derivation.printing.ordering import terms
from qsym._derivation.printing.width import width
from qsym._derivation.steps import say
from qsym._derivation.tidying import loosen, merge_powers, narrowest, tidy, unsigned
from qsym._derivation.worksheet import Worksheet
from qsym._families.birth_death.derivation.product_form import ProductForm, Stretch
from qsym._families.birth_death.rates.chain import Chain
from qsym._families.birth_death.rates.regions import Partition
from qsym._families.birth_death.rates.series import Geometric, Periodic
from qsym.symbols import lam, mu, n

FEW_STATES = 9
"""Up to this many listed states are written out one by one."""
_FEW_SYMBOLS = 8
_COMFORTABLE = 15.0
"""A named result goes into the next formula only while that stays this narrow, in ems."""


class ChainSheet(Worksheet):
    def __init__(self, chain: Chain, partition: Partition) -> None:
        super().__init__()
        self.chain = chain
        self.partition = partition
        self.regions = partition.regions
        self.end = partition.end
        self.special: dict[Expr, Expr] = {}
        """For each infinite sum that is printed unevaluated, the special function that equals it."""

    # ---- The shape of the chain.

    @cached_property
    def form(self) -> ProductForm:
        return ProductForm(self.chain, self.partition)

    @property
    def finite(self) -> bool:
        return bool(self.end != S.Infinity)

    @property
    def listed(self) -> bool:
        return any(region.ratio.has(Listed) for region in self.regions)

    @cached_property
    def names_weights(self) -> bool:
        """Whether the rates are a symbolic list too long for its products to be written out."""
        symbols = len(self.chain.parameters)
        return self.listed and symbols > 0 and bool(self.end >= FEW_STATES or symbols > _FEW_SYMBOLS)

    @cached_property
    def queueing(self) -> list[Stretch]:
        """The stretches that reach states with a queue. The first may begin below the number of servers."""
        if self.chain.servers == 1:
            return self.form.stretches if self.end != 1 else []
        return [stretch for stretch in self.form.stretches if stretch.series.region.queueing]

    @cached_property
    def birth_line(self) -> Expr | None:
        """The birth rate, if one constant or linear formula gives it in every state but the last."""
        return _one_line(region.birth for region in self.regions)

    @property
    def steady(self) -> bool:
        """Whether the birth rate is constant."""
        return is_constant(self.birth_line)

    @cached_property
    def death_line(self) -> Expr | None:
        return _one_line(region.death for region in self.regions)

    @cached_property
    def service_rate(self) -> Expr | None:
        """The rate of one server, if every busy server works at the same one."""
        servers = self.chain.servers
        if servers is None or (self.queueing and servers not in (1, self.queueing[0].low)):
            return None
        rates, full = set(), {stretch.low for stretch in self.queueing}
        for region in self.regions:
            busy = servers if region.low in full or servers == 1 else n
            rates.add(sympy.cancel((region.death - region.abandonment) / busy))
        return next(iter(rates)) if len(rates) == 1 and not next(iter(rates)).has(n) else None

    @cached_property
    def impatience(self) -> Expr:
        """The abandonment rate of one waiting customer."""
        return self.queueing[-1].series.region.abandonment.diff(n) if self.queueing else S.Zero

    @cached_property
    def ratios_near_one(self) -> list[Expr]:
        """The ratios of finite geometric series that can be 1, where their closed forms are 0/0."""
        series = [
            each.series for each in self.form.stretches if isinstance(each.series, Geometric | Periodic)
        ]
        # In a steady state, the ratio of a geometric tail is below 1, and so is any that cannot exceed it.
        below_one = [self._in_parameters(each.x) for each in series if each.region.high == S.Infinity]
        return [
            ratio
            for ratio in dict.fromkeys(each.x for each in series)
            if self.is_open(ratio)
            if not any(sympy.factor(x - self._in_parameters(ratio)).is_nonnegative for x in below_one)
        ]

    @cached_property
    def critical(self) -> Expr | None:
        """The ratio at whose value 1 the results have a separate formula, as ρ in M/M/1/K.

        With several such ratios the cases would multiply, so the results keep their finite sums instead.
        """
        series = [each.series for each in self.form.stretches]
        alone = len(self.ratios_near_one) == 1 and not any(isinstance(each, Periodic) for each in series)
        return self.ratios_near_one[0] if alone and not self.names_weights else None

    def _in_parameters(self, letter: Expr) -> Expr:
        return letter.xreplace(self.form.letters).xreplace(self.form.letters)

    def is_open(self, letter: Expr) -> bool:
        return bool(self.form.letters.get(letter, letter).free_symbols)

    # ---- Writing results.

    def symbol(self, measure: str) -> Expr:
        """A measure's symbol, once it is derived."""
        self.need(measure)
        return SYMBOLS[measure]

    def probability(self, state: Expr) -> Expr:
        """Derive π in the last state, or in the first with every server busy, and return its symbol."""
        if state == 0:
            return self.symbol("p0")
        last = state == self.end

        def solve() -> None:
            self.need("p0")
            stretches = self.form.stretches
            stretch = next(x for x in stretches if x.high == state or (not last and x in self.queueing))
            reason = f"Read off {'the last state' if last else 'the first state with every server busy'}."
            weight = state_weight(state) if self.names_weights else loosen(stretch.weight(state))
            self.conclude(reason, pi(state), pi(0) * weight)

        topic = "pi_last" if last else "pi_c"
        self.solvers[topic] = solve
        self.need(topic)
        return pi(state)

    def conclude(self, reason: str, quantity: Expr, *sides: Expr, note: str = "") -> None:
        """Write the sides, then the last with earlier results put in, and record the outcome."""
        filled = self._filled(sides[-1])
        result = unsigned(self.polished(filled))
        if filled == sides[-1] and not result.is_number:
            result = narrowest(filled, result, margin=0.7)
        in_rates = self._in_rates(result)
        shown = [*sides, result] if in_rates is None else [*sides, result, in_rates]
        self.write(reason, quantity, *map(rounded, shown), note=note)
        self.define(quantity, result if in_rates is None else narrowest(result, in_rates))

    def _filled(self, formula: Expr) -> Expr:
        """Substitute all earlier results if the formula stays short, and otherwise only λ_eff and X."""
        simple = {
            quantity: known
            for quantity, known in self.definitions.items()
            if quantity not in self.form.letters
            if not known.has(sympy.Piecewise, sympy.Sum)
            if self.closed or not isinstance(quantity, pi)
        }
        everything = formula.xreplace(simple).xreplace(simple)
        named = everything.has(
            *(key for key in self.definitions if key.is_Symbol and key not in self.form.letters)
        )
        polished = self.polished(everything)
        if polished.is_number or width(polished) <= (_COMFORTABLE / 2 if named else _COMFORTABLE):
            return everything
        flows = (SYMBOLS["lam_eff"], SYMBOLS["throughput"])
        return formula.xreplace(
            {key: known for key, known in simple.items() if key in flows and width(known) < 7}
        )

    @property
    def closed(self) -> bool:
        """Whether π_0 is simple enough to put into the other formulas."""
        p0 = self.definitions.get(pi(0))
        if p0 is None or p0.has(sympy.Sum, sympy.Piecewise):
            return False
        return bool(
            p0.is_number or (len(self.form.pieces) == 1 and width(p0) < 9) or p0.free_symbols == {LOAD}
        )

    def polished(self, formula: Expr) -> Expr:
        """The shortest of the usual ways to write a formula."""
        loose = loosen(formula)
        if not loose.free_symbols and not loose.has(pi, state_weight, sympy.Sum):
            return tidy(self.plain(loose))
        forms = []
        if isinstance(loose, sympy.Add | Terms):
            each = [self.polished(term) for term in terms(loose)]
            forms.append(Terms(*each))
            loose = sympy.Add(*(each if not self.closed and self.chain.servers != 1 else loose.args))
        for way in self._ways(loose):
            forms += [merge_powers(loose.xreplace(way)), tidy(loose.xreplace(way))]
        if self.closed or isinstance(loose, sympy.Add):
            # Multiplying out an ordered sum is worth it only when much cancels.
            opened = [
                tidy(release(form)) for form in forms[-3:] if form.has(Terms) and width(form) < _COMFORTABLE
            ]
            forms += [form for form in opened if self.closed or width(form) < 0.6 * width(forms[0])]
        long = [
            factor for factor in loose.args if loose.is_Mul and isinstance(factor, Terms) and factor.has(pi)
        ]
        if len(long) == 1 and not loose.has(sympy.Sum) and (loose / long[0]).has(pi):
            forms.append(Terms(*(self.polished(term * loose / long[0]) for term in long[0].args)))
        return narrowest(*forms, margin=0.97)

    def _ways(self, formula: Expr) -> list[dict[Expr, Expr]]:
        """The substitutions between λ and the loads ρ and a that may shorten a formula."""
        letters = self.form.letters
        if formula.has(sympy.Sum):
            return [{}]
        if self.closed and self.in_load:
            return [{lam: LOAD * mu * self.chain.servers, OFFERED_LOAD: LOAD * self.chain.servers}, {}]
        if not formula.has(lam):
            return [{}, {OFFERED_LOAD: lam / mu}] if formula.has(mu) and OFFERED_LOAD in letters else [{}]
        ways = {LOAD: LOAD * mu * (self.chain.servers or 1), OFFERED_LOAD: OFFERED_LOAD * mu}
        ways = {letter: way for letter, way in ways.items() if letter in letters}
        # Where λ cancels it should, or the formula would be 0/0 at λ = 0.
        powers = merge_powers(formula).as_powers_dict()
        for letter, way in ways.items():
            if powers.get(lam) == -1 and powers.get(letter) in (1, 2):
                return [{lam: way}]
        return [*({lam: way} for way in reversed(ways.values())), {}]

    @property
    def in_load(self) -> bool:
        """Whether a is a plain multiple of ρ, so that ρ alone can serve."""
        both = self.form.letters.keys() == {LOAD, OFFERED_LOAD}
        return both and isinstance(self.chain.servers, sympy.Integer)

    def _in_rates(self, formula: Expr) -> Expr | None:
        """A short formula in ρ, written in λ and μ as well."""
        if not formula.has(LOAD) or not formula.free_symbols <= {LOAD, lam, mu} or formula.has(pi, sympy.Sum):
            return None
        plain = self.plain(formula)
        short = plain.is_rational_function(lam, mu) and plain.count_ops() < 14
        return tidy(plain) if short and loosen(formula).as_numer_denom()[1].has(LOAD) else None

    def write_cases(
        self, reason: str, quantity: Expr, usual: list[Expr], at_one: list[Expr], note: str = ""
    ) -> None:
        """A result whose finite geometric sum has one formula for ratio ≠ 1 and another at 1."""
        self.write(reason, quantity, *usual, where=self.off_critical, note=note)
        equal = sympy.Eq(self.critical, 1)
        self.write(
            say("At {} that is 0/0; the powers are all 1 instead.", equal), quantity, *at_one, where=equal
        )

    def conclude_cases(self, reason: str, quantity: Expr, usual: Expr, at_one: Expr, note: str = "") -> None:
        sides = [[usual], [at_one.xreplace({self.critical: S.One})]]
        if len(self.regions) == 1:
            for case, (p0, _) in zip(sides, self.branches(self.definitions[pi(0)]), strict=False):
                case.append(merge_powers(loosen(case[0].xreplace({pi(0): p0}))))
        self.write_cases(reason, quantity, sides[0], sides[1], note=note)
        self.define(quantity, self.cases(sides[0][-1], sides[1][-1]))

    def with_p0(self, formula: Expr) -> Expr:
        """The formula with π_0 put in, case by case."""
        p0 = self.definitions[pi(0)]
        if not p0.is_Piecewise:
            return Quotient(loosen(formula) / pi(0), 1 / p0) if p0.has(sympy.Sum) else formula
        (usual, _), (at_one, _) = self.branches(p0)
        flat = formula.xreplace({self.critical: S.One, pi(0): at_one})
        return self.cases(merge_powers(loosen(formula.xreplace({pi(0): usual}))), loosen(flat))

    def branches(self, formula: Expr) -> list[tuple[Expr, Basic]]:
        if not formula.is_Piecewise:
            return [(formula, sympy.true)]
        return [(formula.args[0].expr, self.off_critical), (formula.args[1].expr, sympy.Eq(self.critical, 1))]

    @property
    def off_critical(self) -> Basic:
        return sympy.Ne(self.critical, 1)

    def cases(self, usual: Expr, at_one: Expr) -> Expr:
        return sympy.Piecewise((usual, self.off_critical), (at_one, True))


def is_constant(line: Expr | None) -> bool:
    return line is not None and not line.has(n)


def _one_line(rates: Iterable[Expr]) -> Expr | None:
    formulas = set(rates)
    if len(formulas) != 1:
        return None
    (rate,) = formulas
    return rate if rate.is_polynomial(n) and not rate.diff(n).has(n) else None


def rounded(expression: Expr) -> Expr:
    """Replace each fraction that is too long to print by a decimal."""
    long = (each for each in expression.atoms(sympy.Rational) if max(abs(each.p), each.q) > 10**12)
    return expression.xreplace({each: sympy.Float(each, 10) for each in long})
