"""The numerical side of a birth–death model, and the exhibits of its chain."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import sympy
from sympy import Expr, S

from qsym._algebra.letters import Listed, birth_rate, death_rate
from qsym._algebra.parameters import read_count
from qsym._base.errors import QsymError
from qsym._derivation.exhibits import Equations, Generator
from qsym._derivation.steps import say
from qsym._models.chain_formulas import ChainFormulas
from qsym._numeric.expressions import Values
from qsym._witnesses.simulation.systems import RateChain
from qsym.symbols import n

if TYPE_CHECKING:
    from qsym._models.chain_plots import ChainPlots

_LARGEST_GENERATOR = 200


class ChainModel(ChainFormulas):
    _discipline = "FCFS"

    @property
    def _functions(self) -> tuple[str, ...]:
        return (*self.measures, "pi")

    def _compute(self, measures: tuple[str, ...], values: Values) -> Values:
        from qsym._families.birth_death.numbers.steady_state import steady_state

        return steady_state(self._chain, measures, values)

    @cached_property
    def _rates(self) -> RateChain:
        """The raw rates as array functions, for the witnesses; every parameter must have a number."""
        chain = self._chain.substituted(self._exact_values)
        return RateChain(
            birth=_array_function(chain.birth),
            death=_array_function(chain.death),
            servers=None if chain.servers is None else float(chain.servers),
            capacity=float(chain.capacity),
            abandonment=None if chain.abandonment == 0 else _array_function(chain.abandonment),
        )

    def _system(self) -> object:
        import qsym._families.birth_death.witnesses.simulation  # noqa: F401

        return self._rates

    def _matrix(self) -> tuple[Mapping[str, float] | None, str]:
        from qsym._families.birth_death.witnesses.generator import BeyondMatrixError, stationary

        try:
            solved = stationary(self._rates)
        except BeyondMatrixError as reason:
            return None, str(reason)
        return solved.measures, solved.note

    def _description(self) -> list[str]:
        chain = self._chain.substituted(self._shaping)
        rates = (sympy.Eq(sequence(n), rate, evaluate=False) for sequence, rate in self._shown_rates())
        said: list[str] = [say("Birth rate {} and death rate {}.", *rates)]
        return said + [say("The last state is {}.", chain.capacity)] * (chain.capacity != S.Infinity)

    def _shown_rates(self) -> list[tuple[type, Expr]]:
        chain, regions = self._chain.substituted(self._shaping), self._sheets[0].regions
        # min(1, n)μ is just μ.
        alone = len(self._sheets) == len(regions) == 1
        return [(birth_rate, chain.birth), (death_rate, regions[0].death if alone else chain.death)]

    def balance_equations(self) -> Equations:
        """Flow out equals flow in, for each state or range of states."""
        return Equations._of(self._sheets[0].own_steps("balance"))

    def generator(self, size: int | None = None) -> sympy.ImmutableMatrix:
        """The generator matrix on the first `size` states; by default all, up to 12, or else 6.

        Where the chain goes on, the last row keeps its full outflow on the diagonal. A last state that is
        still a symbol is taken to lie beyond the block.
        """
        ends = {self._exact(sheet.end) for sheet in self._sheets}
        states = min(ends) + 1 if all(end.is_Integer for end in ends) else S.Infinity
        if size is None:
            size = states if states <= 12 else 6
        count = int(min(read_count("size", size), states))
        if count > _LARGEST_GENERATOR:
            raise QsymError(f"A symbolic generator has at most {_LARGEST_GENERATOR} rows, not {count}.")
        rows = sympy.zeros(count)
        for state in range(count):
            up = self._rate(self._chain.birth, state) if state + 1 < states else 0
            down = self._rate(self._chain.death, state) if state else 0
            for column, rate in ((state - 1, down), (state, -up - down), (state + 1, up)):
                if 0 <= column < count:
                    rows[state, column] = rate
        matrix = Generator(rows.xreplace(self._own_symbols))
        matrix._goes_on = bool(count < states)
        return matrix

    def _rate(self, rate: Expr, state: int | Expr) -> Expr:
        """A rate in one state, with the values as they were given."""
        value = rate.xreplace({**self._exact_values, n: S(state)})
        return sympy.nfloat(value) if self._in_decimals and not value.is_Integer else value

    @property
    def plot(self) -> ChainPlots:
        """Figures: ``plot.diagram()`` and ``plot.pi()``."""
        from qsym._models.chain_plots import ChainPlots

        return ChainPlots(self)


def _array_function(rate: Expr) -> Callable[[Any], Any]:
    import numpy as np

    def listed(index: Any, entries: Any) -> Any:
        padded = np.array([0, *entries, 0], float)
        return padded[np.clip(index + 1, 0, len(padded) - 1).astype(int)]

    # 0.6(6 − n) is exactly 0 where the chain ends, and 3.6 − 0.6n is not.
    factored = rate.replace(lambda node: node.is_Add and node.has(n), partial(sympy.factor_terms, clear=True))
    function = sympy.lambdify(n, factored, [{Listed.__name__: listed}, "scipy", "numpy"], docstring_limit=0)

    def rates(states: Any) -> Any:
        states = np.asarray(states, float)
        with np.errstate(all="ignore"):
            return np.asarray(function(states), float) + np.zeros_like(states)

    return rates
