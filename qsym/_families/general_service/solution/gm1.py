"""G/M/1, with D/M/1 and Ek/M/1: everything follows from the root σ."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial

import mpmath
import sympy
from sympy import Expr, S, Symbol
from sympy.utilities.lambdify import implemented_function

from qsym._algebra.binding import decimal_value
from qsym._algebra.held import release
from qsym._algebra.measures import LOAD
from qsym._algebra.parameters import exactly
from qsym._algebra.precise import Point, as_mpf, value_at
from qsym._algebra.sampling import Sample
from qsym._base.arrays import Floats, Values
from qsym._derivation.steps import Step
from qsym._families.general_service.derivation import given_law, reference
from qsym._families.general_service.derivation.gm1 import ROOT, GM1Sheet, gm1_sheet, in_load
from qsym._families.general_service.derivation.worksheet import s
from qsym._families.general_service.numbers.kernels import GM1Kernel
from qsym._families.general_service.solution.station import SingleServerSolution
from qsym._families.general_service.witnesses import GM1Witnesses
from qsym._probability.laws.letters import k
from qsym.symbols import lam, mu, n


class GM1Solution(SingleServerSolution):
    kernel_class = GM1Kernel

    def service_level(self, values: Values, time: Floats) -> Floats:
        import numpy as np

        self.require_in_order("the wait")
        found = self.kernel.compute(("p_wait", "W"), values)
        return 1 - found["p_wait"] * np.exp(-time / found["W"])

    @property
    def sheet(self) -> GM1Sheet:
        return gm1_sheet(self.definition.written_transform)

    # ---- Formulas.

    @cached_property
    def _image(self) -> Expr | None:
        """A*(μ(1 − σ)), if that is short: in ρ if the notation names the law, and else in its parameters."""
        station = self.definition
        if station.written_transform is not None:
            stages = {k: station.exact(k)} if "k" in station.domains else {}
            return release(in_load(station.written_transform)).xreplace(stages)
        transform = given_law.short_transform(station.law("arrival"))
        return transform and transform.xreplace({s: station.value_of(1 / station.service.mean) * (1 - ROOT)})

    @cached_property
    def _closed_root(self) -> Expr | None:
        root = None if self._image is None else given_law.closed_root(self._image)
        return None if root is None else release(root).xreplace({LOAD: self.definition.load})

    @cached_property
    def _root(self) -> Expr:
        law, load = self.definition.law("arrival"), self.definition.load
        if not law.is_complete:
            return ROOT
        if load == 0:
            return load
        if self._closed_root is not None:
            return self._closed_root
        function = implemented_function(
            sympy.Function("sigma", model=self.definition),
            lambda *numbers: float(self.number("p_wait", *map(float, numbers))),
        )
        return function(*(self.definition.domains[name].symbol for name in self.definition.open))

    def _filled(self, formula: Expr) -> Expr:
        rates = {lam: self.definition.rate, mu: 1 / self.definition.service.mean}
        letters = {symbol: self.definition.value_of(rate) for symbol, rate in rates.items()}
        return formula.xreplace({**letters, LOAD: self.definition.load, ROOT: self._root})

    @property
    def _is_numerical(self) -> bool:
        """Whether the formulas are better given as floats."""
        if not self._all_numbers:
            return False
        return self.definition.in_decimals or (self.definition.load != 0 and self._closed_root is None)

    def formula(self, measure: str) -> Expr:
        formula = self.sheet.formula(measure)
        if formula.has(ROOT) and self._is_numerical:
            if self.definition.load != 0 and self._closed_root is not None:
                return decimal_value(self._filled(formula), {})
            return self.number(measure)
        return self.definition.as_given(self._filled(formula))

    def _occupied(self, state: Expr) -> Expr:
        if state.is_Integer and self._is_numerical:
            return self.number("pi", int(state))
        self.sheet.need("pi")
        later = self._filled(self.sheet.plain(self.sheet.state_probability).xreplace({n: state}))
        return self.definition.as_given(
            sympy.Piecewise((1 - self.definition.load, sympy.Eq(state, 0)), (later, True))
        )

    def shorthands(self) -> Mapping[str, Expr]:
        return {"sigma": self._root, **super().shorthands()}

    def unrounded(self, measure: str) -> Expr:
        return self.result("pi") if measure == "pi" else self._filled(self.sheet.formula(measure))

    # ---- Derivations.

    def _law_steps(self, steps: tuple[Step, ...], topics: Sequence[str]) -> tuple[Step, ...]:
        station = self.definition
        if station.load == 0 or self._image is None or not any(line.topic == "root" for line in steps):
            return ()
        stated, law = station.named_law is not None, station.law("arrival")
        return given_law.steps_of(
            "law", partial(given_law.write_root, image=self._image, stated=stated, law=law)
        )

    def _law_point(self, values: Sample) -> Point:
        station = self.definition
        root = reference.gm1_root(
            self._transform_at(values), 1 / value_at(exactly(station.service.mean), values)
        )
        point = {**values, ROOT: root, LOAD: value_at(station.load, values)}
        if (polynomial := given_law.root_polynomial(self._image)) is None:
            return point
        # At a root of a quadratic, the square of the slope is the discriminant.
        return point | {given_law.DISCRIMINANT: value_at(polynomial.diff().as_expr(), point) ** 2}

    def _inputs(self, steps: tuple[Step, ...]) -> dict[Symbol, Expr]:
        station = self.definition
        stages = {k: station.values["k"]} if station.named_law and "k" in station.values else {}
        return {lam: self._shown(station.rate), mu: self._shown(1 / station.service.mean), **stages}

    def _results(self, measures: Iterable[str]) -> list[tuple[Expr, Expr]]:
        return [(ROOT, self.formula("p_wait")), *super()._results(measures)]

    def _points(self) -> Iterator[Point]:
        law = self.definition.named_law
        for rate, service_rate, stages in ((1, 4, 3), (0.75, 2.5, 2)):
            order = law.substituted({k: S(stages)}).stages if law else S(stages) / 2 + sympy.Rational(1, 4)
            point = reference.gm1_point(mpmath.mpf(rate), mpmath.mpf(service_rate), as_mpf(order))
            yield {**point, k: stages}
        if self._all_numbers and (measures := self._chain_measures()):
            yield from self._rough_point(measures, {ROOT: measures["p_wait"]})

    def _chain_measures(self) -> Mapping[str, float] | None:
        measures, load = GM1Witnesses(self.definition).matrix()[0], float(self.definition.load)
        rates = dict.fromkeys(("lam_eff", "throughput"), float(self.definition.exact(self.definition.rate)))
        shares = {"p0": 1 - load, "utilization": load, "p_block": 0, "p_abandon": 0}
        return measures and {**measures, **rates, **shares}
