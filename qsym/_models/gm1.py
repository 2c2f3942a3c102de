"""G/M/1, with D/M/1 and Ek/M/1."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NoReturn

import mpmath
import sympy
from sympy import Expr, S, Symbol

from qsym._algebra.binding import decimal_value
from qsym._algebra.measures import LOAD
from qsym._algebra.parameters import exactly
from qsym._algebra.precise import Point, as_mpf
from qsym._base.errors import QsymError
from qsym._derivation.steps import Step
from qsym._families.general_service.derivation import reference
from qsym._families.general_service.derivation.gm1 import ROOT, GM1Sheet
from qsym._models.single_server import SingleServer
from qsym._numeric.expressions import Formulas, Values
from qsym._probability.laws.letters import k
from qsym.symbols import lam, mu, n

if TYPE_CHECKING:
    from qsym._probability.distribution import Distribution

_worksheet = lru_cache(maxsize=32)(GM1Sheet)
_GAP = Symbol("gap", positive=True)
_MOST_CHAIN_STATES = 2**15


@cache
def _function(measures: tuple[str, ...]) -> Formulas:
    """With 1 − σ as a number of its own, which keeps its digits near ρ = 1."""
    formulas = (_worksheet(None).formula(name).xreplace({1 - ROOT: _GAP}) for name in measures)
    return Formulas(list(formulas))


class GM1(SingleServer):
    """Renewal arrivals and one exponential server. Everything follows from one root σ, which is `p_wait`.

    Where the root has no closed form, formulas hold a function ``sigma`` that ``evalf`` works out.
    """

    _general = "arrival"

    @property
    def _sheet(self) -> GM1Sheet:
        return _worksheet(self._written_transform)

    # ---- Formulas.

    @cached_property
    def _root(self) -> Expr:
        law, load = self._law("arrival"), self._load
        if not law.is_complete:
            return ROOT
        if load == 0 or law.stages == 1:
            return load
        if law.stages == S.Infinity:
            return -load * sympy.LambertW(-sympy.exp(-1 / load) / load)
        if law.stages == 2:
            return S.Half + 2 * load - sympy.sqrt(1 + 8 * load) / 2
        from sympy.utilities.lambdify import implemented_function

        function = implemented_function(
            sympy.Function("sigma", model=self),
            lambda *numbers: self.lambdify("p_wait")(*map(float, numbers)),
        )
        return function(*(self._domains[name].symbol for name in self.parameters))

    def _filled(self, formula: Expr) -> Expr:
        rates = {lam: self._rate, mu: 1 / self._service.mean}
        letters = {symbol: self._exact(exactly(rate)) for symbol, rate in rates.items()}
        return formula.xreplace({**letters, LOAD: self._load, ROOT: self._root})

    @property
    def _is_numerical(self) -> bool:
        """Whether the formulas are better given as floats."""
        if self.parameters or not self._has_numbers:
            return False
        return self._in_decimals or self._law("arrival").stages not in (1, 2, S.Infinity)

    def _formula(self, measure: str) -> Expr:
        formula = self._sheet.formula(measure)
        if formula.has(ROOT) and self._is_numerical:
            if self._load != 0 and self._law("arrival").stages in (1, 2, S.Infinity):
                return decimal_value(self._filled(formula), {})
            return sympy.Float(self.lambdify(measure)())
        return self._as_given(self._filled(formula))

    def _probability(self, state: Expr) -> Expr:
        if state.is_Integer and self._is_numerical:
            return sympy.Float(self.lambdify("pi")(int(state)))
        self._sheet.need("pi")
        later = self._filled(self._sheet.plain(self._sheet.state_probability).xreplace({n: state}))
        return self._as_given(sympy.Piecewise((1 - self._load, sympy.Eq(state, 0)), (later, True)))

    def _aliases(self) -> Mapping[str, Expr]:
        return {"sigma": self._root}

    def _checked_formula(self, measure: str) -> Expr:
        """Never rounded."""
        return self.pi() if measure == "pi" else self._filled(self._sheet.formula(measure))

    # ---- Derivations.

    def _inputs(self, steps: tuple[Step, ...] = ()) -> dict[Symbol, Expr]:
        stages = {k: self._values["k"]} if self._named_law and "k" in self._values else {}
        return {lam: self._shown(self._rate), mu: self._shown(1 / self._service.mean), **stages}

    def _results(self, measures: Iterable[str]) -> list[tuple[Expr, Expr]]:
        return [(ROOT, self._formula("p_wait")), *super()._results(measures)]

    def _points(self) -> Iterator[Point]:
        law = self._named_law
        for rate, service_rate, stages in ((1, 4, 3), (0.75, 2.5, 2)):
            order = law.substituted({k: S(stages)}).stages if law else S(stages) / 2 + sympy.Rational(1, 4)
            point = reference.gm1_point(mpmath.mpf(rate), mpmath.mpf(service_rate), as_mpf(order))
            yield {**point, k: stages}
        if not self.parameters and self._has_numbers and (measures := self._chain_measures()):
            yield from self._rough_point(self._inputs(), {ROOT: measures["p_wait"]})

    # ---- Numbers.

    def _compute(self, measures: tuple[str, ...], values: Values) -> Values:
        from qsym._families.general_service.numbers.transforms import gm1_root, pointwise

        self._require_law("arrival", "the root σ")
        means = tuple(name for name in measures if name != "pi")

        def solve(point: Mapping[str, float], states: Any) -> dict[str, Any]:
            rate, mean = self._scales.at(point)
            load = rate * mean
            if not self._is_stable(load):
                return dict.fromkeys(measures, math.nan)
            root, gap = gm1_root(self._law_at("arrival", point).shape(), load)
            letters = {"lam": rate, "mu": 1 / mean, LOAD.name: load, ROOT.name: root, _GAP.name: gap}
            later = load * gap * root ** (states - 1).clip(0)
            found = dict(zip(means, _function(means).at(letters), strict=True)) if means else {}
            return {**found, "pi": later * (states > 0) + (1 - load) * (states == 0)}

        return pointwise(solve, measures, values)

    def _service_level(self, values: Values, time: Any) -> Any:
        import numpy as np

        self._in_order_of_arrival({}, "the wait")
        found = self._compute(("p_wait", "W"), values)
        return 1 - found["p_wait"] * np.exp(-time / found["W"])

    def _matrix(self) -> tuple[Mapping[str, float] | None, str]:
        import numpy as np

        from qsym._families.general_service.witnesses.embedded_chains import found_on_arrival, read_off

        load, rate, count = float(self._load), float(self._exact(self._rate)), 128
        while load and count <= _MOST_CHAIN_STATES:
            found = found_on_arrival(self._law("arrival").shape(), load, count)
            if found[count * 3 // 4] <= 1e-14 * found[1]:
                measures = read_off(np.append(1 - load, load * found), rate)
                del measures["p0"], measures["utilization"]
                note = f"The matrix is that of the chain at arrivals, cut off at {count:,} states."
                return {**measures, "p_wait": found[1:].sum()}, note
            count *= 4
        return None, f"The chain at arrivals would need more than {_MOST_CHAIN_STATES:,} states."

    def _chain_measures(self) -> Mapping[str, float] | None:
        measures, load = self._matrix()[0], float(self._load)
        rates = dict.fromkeys(("lam_eff", "throughput"), float(self._exact(self._rate)))
        return measures and {
            **measures,
            **rates,
            "p0": 1 - load,
            "utilization": load,
            "p_block": 0,
            "p_abandon": 0,
        }

    # ---- Times.

    def _time(self, values: Mapping[str, object], what: str, *, waiting: bool) -> Distribution:
        from qsym._families.general_service.times.waits import ExponentialOrZero

        model = self._in_order_of_arrival(values, what)
        model._require_law("arrival", f"the law of {what}")
        share = model.p_wait if waiting else S.One
        return ExponentialOrZero(f"{model._label}: {what}", model.parameters, share, model.W)

    def waiting_time(self, **values: object) -> Distribution:
        """The law of the wait, in order of arrival: 0 with probability 1 − σ, and otherwise exponential."""
        return self._time(values, "the wait", waiting=True)

    def response_time(self, **values: object) -> Distribution:
        """The law of the time present, in order of arrival: exponential with rate μ(1 − σ)."""
        return self._time(values, "the time present", waiting=False)

    def busy_period(self, *_: object, **__: object) -> NoReturn:
        """There is no formula for its law, so this raises an error that offers `simulate`."""
        raise QsymError(
            f"qsym has no formula for the law of the busy period of {self.name}; its mean equals W. "
            'Use simulate(keep="busy_periods").'
        )
