"""The weights π_n/π_0 of a chain's states, in the letters that a textbook would introduce."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain as chain_of
from itertools import count

import sympy
from sympy import Expr, S

from qsym._algebra.held import Factorial, Factors, Quotient
from qsym._algebra.letters import named
from qsym._algebra.measures import LOAD, OFFERED_LOAD
from qsym._derivation.tidying import loosen, merge_powers, tidy
from qsym._families.birth_death.rates.chain import Chain
from qsym._families.birth_death.rates.regions import Partition, Region
from qsym._families.birth_death.rates.series import Series, spread_power
from qsym._families.birth_death.rates.shapes import series_for
from qsym.symbols import lam, mu

_GREEK = {"alpha": "α", "beta": "β"}


@dataclass(frozen=True)
class Stretch:
    """A region's series, with its `anchor`: the weight π_low/π_0 of the region's lowest state."""

    series: Series
    anchor: Expr

    @property
    def low(self) -> Expr:
        return self.series.region.low

    @property
    def high(self) -> Expr:
        return self.series.region.high

    def weight(self, state: Expr) -> Expr:
        """π_state/π_0, for low ≤ state ≤ high."""
        term = self.series.term(state - self.low)
        if self.series.merges or share_a_base(self.anchor, term):
            return arranged(loosen(self.anchor) * term)
        return Factors(arranged(self.anchor), term)


def share_a_base(first: Expr, second: Expr) -> bool:
    """Whether two products hold powers of the same letter, which should then be written as one."""
    return any(base.is_Symbol and base in second.as_powers_dict() for base in first.as_powers_dict())


class ProductForm:
    def __init__(self, chain: Chain, partition: Partition) -> None:
        self._chain = chain
        self._alone = len(partition.regions) == 1
        self._taken = {each.name for each in chain.parameters}
        self.letters: dict[Expr, Expr] = {}
        """Each shorthand, in the parameters and the shorthands before it."""
        self.step, self.offset = self._index("i", "l", "ii"), self._index("j", "m", "jj")
        self.stretches: list[Stretch] = []
        anchor = S.One
        for region in partition.regions:
            self.stretches.append(self._stretch_for(region, anchor))
            series = self.stretches[-1].series
            if region.high != S.Infinity:
                anchor = merge_powers(anchor * series.term(region.high - region.low))
        if LOAD in self.letters and OFFERED_LOAD in self.letters:
            self.letters[LOAD] = self.letters.pop(LOAD).xreplace({lam: OFFERED_LOAD * mu})

    @property
    def pieces(self) -> list[Stretch]:
        """The stretches, joined where they differ only in how many of the deaths are abandonments."""
        joined = self.stretches[:1]
        for stretch in self.stretches[1:]:
            series, region = joined[-1].series, stretch.series.region
            if (series.region.birth, series.region.death) == (region.birth, region.death):
                longer = replace(series, region=replace(series.region, high=region.high))
                joined[-1] = replace(joined[-1], series=longer)
            else:
                joined.append(stretch)
        return joined

    def _stretch_for(self, region: Region, anchor: Expr) -> Stretch:
        series = series_for(region, self.step, self._abbreviated)
        return Stretch(series, self._in_offered_load(anchor) if series.merges else anchor)

    def weights_with(self, region: Region) -> Callable[[Expr], Expr]:
        """The weights of a region with other rates, in only those letters that have been introduced."""
        other = copy.copy(self)
        other.letters = dict(self.letters)
        stretch = other._stretch_for(region, S.One)
        ours = {meaning: letter for letter, meaning in self.letters.items()}
        new = {letter: ours.get(x, x) for letter, x in other.letters.items() if letter not in self.letters}
        return lambda state: stretch.weight(state).xreplace(new)

    def _in_offered_load(self, anchor: Expr) -> Expr:
        """Rewrite the ratios of earlier geometric series in the offered load a, so that factors cancel."""
        if OFFERED_LOAD not in self.letters:
            return anchor
        spelled = []
        for factor in sympy.Mul.make_args(anchor):
            letter, power = factor.as_base_exp()
            meaning = self.letters.get(letter, letter).xreplace({lam: OFFERED_LOAD * mu})
            simple = meaning.has(OFFERED_LOAD) and (meaning / OFFERED_LOAD).is_rational
            spelled.append(spread_power(meaning, power) if simple else factor)
        return merge_powers(sympy.Mul(*spelled))

    def _index(self, *names: str) -> sympy.Symbol:
        return sympy.Symbol(
            next(name for name in names if name not in self._taken), integer=True, nonnegative=True
        )

    def _abbreviated(self, constant: Expr, role: str) -> Expr:
        if constant.is_Symbol or constant == 1 or (constant.is_Integer and role != "ratio"):
            return constant
        for letter, meaning in self.letters.items():
            if meaning == constant and role != "load":
                return letter
        servers = self._chain.servers or (S.One if self._alone else S.Infinity)
        if role == "ratio" and constant == lam / (servers * mu) and "rho" not in self._taken:
            return self._introduce(LOAD, constant)
        in_load = constant.xreplace({lam: OFFERED_LOAD * mu})
        factor = in_load / OFFERED_LOAD
        simple = factor == 1 or (role == "load" and all(each.is_integer for each in factor.free_symbols))
        if role != "shape" and simple and constant.has(lam) and "a" not in self._taken:
            self._introduce(OFFERED_LOAD, lam / mu)
            return in_load
        known = [letter for letter, meaning in self.letters.items() if meaning == constant]
        wanted = ["alpha", "beta"] if role == "shape" else "rsuv"
        return known[0] if known else self._introduce(self.new_letter(*wanted), constant)

    def _introduce(self, letter: Expr, meaning: Expr) -> Expr:
        self.letters[letter] = meaning
        return letter

    def new_letter(self, *wanted: str) -> Expr:
        """The first of these letters, or of some spare ones, that the chain does not use."""
        spare = (f"r_{k}" for k in count(1))
        name = next(name for name in chain_of(wanted, spare) if name not in self._taken)
        self._taken.add(name)
        if name in _GREEK:
            return named(_GREEK[name], f"\\{name}", positive=True)
        return named(name, name if len(name) == 1 else f"r_{{{name[2:]}}}", positive=True)


def arranged(weight: Expr) -> Expr:
    """Lay out a product of powers and factorials, with C(N, n) or N!/(N − n)! as a factor in front."""
    powers = dict(_cancelled(merge_powers(weight)).as_powers_dict())
    tops = [base for base, power in powers.items() if isinstance(base, Factorial) and S(power).is_positive]
    front = []
    for top in tops:
        size, times = top.args[0], powers[top]
        bottoms = {
            base.args[0]: base
            for base, power in powers.items()
            if isinstance(base, Factorial) and power == -times
        }
        remainders = [
            rest
            for rest in bottoms
            if rest.is_Add
            and (size - rest).free_symbols <= rest.free_symbols
            and rest.has(*size.free_symbols or rest.free_symbols)
        ]
        if not remainders:
            continue
        rest = bottoms.pop(remainders[0])
        chosen = size - remainders[0]
        del powers[top], powers[rest]
        if chosen in bottoms:
            del powers[bottoms.pop(chosen)]
            front.append(sympy.binomial(size, chosen) ** times)
        else:
            front.append(Quotient(top, rest) ** times)
    return Factors(*front, sympy.Mul(*(base**power for base, power in powers.items())))


def _cancelled(weight: Expr) -> Expr:
    """(n + 1)!/n! as n + 1, and 5!/3! as 20."""
    factorials = [
        (base, power) for base, power in weight.as_powers_dict().items() if isinstance(base, Factorial)
    ]
    for top, above in factorials:
        for bottom, below in factorials:
            gap = top.args[0] - bottom.args[0]
            if (
                S(above).is_Integer
                and S(below).is_Integer
                and above > 0 > below
                and gap.is_Integer
                and abs(gap) <= 3
            ):
                ratio = tidy(sympy.gammasimp(sympy.factorial(top.args[0]) / sympy.factorial(bottom.args[0])))
                return _cancelled(weight * bottom / top * ratio)
    return weight
