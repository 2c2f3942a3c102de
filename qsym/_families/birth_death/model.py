"""The public classes: a chain given by its rates, and the M/M queues."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import sympy
from sympy import Expr

from qsym._algebra.parameters import read_state
from qsym._derivation.exhibits import Equations
from qsym._families.birth_death.definition import ChainDefinition, QueueDefinition
from qsym._families.birth_death.rates.reading import as_count, as_rate
from qsym._families.birth_death.solution import ChainSolution
from qsym._families.birth_death.times.stays import service_levels
from qsym._families.birth_death.witnesses import ChainWitnesses
from qsym._model.model import Model
from qsym._probability.distribution import Distribution
from qsym.symbols import n

if TYPE_CHECKING:
    from qsym._families.birth_death.plots import ChainPlots
    from qsym._families.birth_death.times.heavy_traffic import HeavyTraffic, Staffing
    from qsym._families.birth_death.times.transient import Transient
    from qsym._families.chains.passage.model import Passage


class BirthDeath(Model):
    """A birth–death chain on the states 0, 1, 2, ..., from its rates alone.

    Parameters
    ----------
    birth, death : SymPy expression, number or list
        The rates up and down from state ``n``. They may hold `Min`, `Max`, `Piecewise` and any symbols, each
        of which becomes a parameter. A list of births starts at state 0, and a list of deaths at state 1.
        The chain ends at the first state whose birth rate is zero.
    servers : int, SymPy expression or infinity, optional
        How many customers are served at once. `Lq`, `Wq`, `utilization` and `p_wait` need it.
    capacity : int or SymPy expression, optional
        The last state. Births attempted there are turned away, and counted by `p_block`.

    Notes
    -----
    Parameters are never negative, and one that marks a state, as in ``Min(n, m)``, is a whole number.
    Every death counts as a completed service.

    Examples
    --------
    >>> import qsym
    >>> from qsym.symbols import lam, mu, n
    >>> qsym.BirthDeath(birth=lam / (n + 1), death=mu, servers=1).L
    lam/mu
    >>> qsym.BirthDeath(birth=[3, 2, 1], death=[1, 2, 3]).p0
    1/8
    """

    _definition: ChainDefinition
    _solution: ChainSolution
    _solution_class, _witnesses_class = ChainSolution, ChainWitnesses

    def __init__(
        self, birth: object, death: object, *, servers: object = None, capacity: object = None
    ) -> None:
        self._definition = ChainDefinition(
            as_rate("birth", birth),
            as_rate("death", death),
            None if servers is None else as_count("servers", servers),
            as_count("capacity", math.inf if capacity is None else capacity),
        )

    # ---- The chain.

    def pi(self, state: object = n) -> Expr:
        """The long-run probability of a state: a whole number, or an expression such as ``n`` or ``K``."""
        return self._solution.probability(read_state(state))

    def balance_equations(self) -> Equations:
        """Flow out equals flow in, for each state or range of states."""
        return Equations._of(self._lettered(self._solution.sheets[0].own_steps("balance")))

    def generator(self, size: int | None = None) -> sympy.ImmutableMatrix:
        """The generator matrix on the first `size` states; by default all, up to 12, or else 6.

        Where the chain goes on, the last row keeps its full outflow on the diagonal. A last state that is
        still a symbol is taken to lie beyond the block.
        """
        return self._solution.generator(size)

    @property
    def plot(self) -> ChainPlots:
        """Figures: ``plot.diagram()`` and ``plot.pi()``."""
        from qsym._families.birth_death.plots import ChainPlots

        return ChainPlots(self._solution)

    def tikz(self) -> str:
        r"""The state diagram as a ``tikzpicture``, for a document that has ``\usepackage{tikz}``."""
        from qsym._families.birth_death.diagram import diagram
        from qsym._plots.tikz import tikz

        return tikz(diagram(self._solution))

    # ---- Times.

    def passage(self, start: object, target: object, avoid: object = None, **values: object) -> Passage:
        """The way from a state to a target: its probability, and the mean and variance of its time.

        Parameters
        ----------
        start : int
        target, avoid : int, list of int or condition
            The passage ends at the first state that is in either. A condition is text, such as "n >= 3".
        **values
            Values for parameters. The model need not be stable.

        Examples
        --------
        >>> import qsym
        >>> qsym.queue("M/M/1").passage(start=0, target=3).evaluate(lam=1, mu=2)["mean"]
        11.0
        """
        from qsym._families.birth_death.passage import as_moves, between

        return between(self._definition, as_moves(self._definition), start, target, avoid).subs(**values)

    def waiting_time(self, **values: object) -> Distribution:
        """The law of an admitted customer's time in the queue, in the steady state.

        With abandonment it is the time until service starts or the customer gives up. The law follows the
        model's discipline. A `BirthDeath` is taken to be FCFS, and needs equal servers of constant speed.

        Examples
        --------
        >>> import qsym
        >>> wait = qsym.queue("M/M/1", lam=1, mu=4).waiting_time()
        >>> wait.atom, wait.ppf(0.5)
        (0.75, 0.0)
        """
        return self.subs(**values)._solution.times.law("waiting_time")

    def response_time(self, **values: object) -> Distribution:
        """The law of an admitted customer's whole stay, in the steady state; see `waiting_time`.

        Examples
        --------
        >>> import qsym, sympy
        >>> qsym.queue("M/M/1", lam=1, mu=4).response_time().sf(sympy.Symbol("t"))
        exp(-3*t)
        """
        return self.subs(**values)._solution.times.law("response_time")

    def busy_period(self, kind: str | int = "partial", **values: object) -> Distribution:
        """The law of a busy period.

        Parameters
        ----------
        kind : {"partial", "full"} or int
            A partial busy period lasts while anyone is present, and a full one while every server is
            busy. A number k gives the time to pass from state k to state k − 1.
        **values
            Values for parameters.

        Examples
        --------
        >>> import qsym
        >>> qsym.queue("M/M/c").busy_period("full").mean()
        1/(c*mu - lam)
        """
        laws = self.subs(**values)._solution.times
        return laws.law("busy_period", laws.level(kind))

    def service_level(self, time: object, **values: object) -> Any:
        """The share of admitted customers whose service starts within `time` of their arrival.

        Those who give up count as failures, however soon they leave; those turned away do not count.

        Parameters
        ----------
        time : float or array_like
        **values
            A number or an array for each parameter that has none yet. Arrays broadcast, and give NaN
            where there is no steady state.

        Examples
        --------
        >>> import qsym
        >>> round(qsym.queue("M/M/14", lam=10 / 180, mu=1 / 180).service_level(20), 6)
        0.88835
        """
        return service_levels(self._solution.times.stays, time, self._definition.keywords(values))

    def forward_equations(self) -> Equations:
        """Kolmogorov's forward equations for pₙ(t), for each state or range of states."""
        return Equations._of(self._lettered(self._solution.times.sheet("transient").steps(["forward"])))

    def transient(self, times: object, *, start: object = 0, **values: object) -> Transient:
        """The state probabilities and the mean number present at given times, to within 1e-9.

        The model need not be stable.

        Parameters
        ----------
        times : float or array_like
            Times from 0 on, in any order.
        start : int, array_like or mapping
            The state at time 0, or the probabilities of the states 0, 1, 2, ..., or a mapping from
            states to probabilities.
        **values
            A number for each parameter that has none yet.

        Examples
        --------
        >>> import qsym
        >>> qsym.queue("M/M/1", lam=0.4, mu=0.5).transient([1, 20], start=3).L.round(4)
        array([2.9015, 2.7321])
        """
        from qsym._families.birth_death.times.transient import transient

        return transient(self._solution.complete(values, "transient"), times, start)

    def heavy_traffic(self, regime: str, **values: object) -> HeavyTraffic:
        """An approximation to M/M/c by one of its limits; ``derive("heavy_traffic")`` derives them.

        Parameters
        ----------
        regime : {"conventional", "many-servers", "halfin-whitt"}
            The servers fixed and the load rising to 1; the load fixed and the servers growing; or both
            growing, with (1 − ρ)√c fixed.
        **values
            A number for each parameter that has none yet.

        Examples
        --------
        >>> import qsym
        >>> round(qsym.queue("M/M/100", lam=90, mu=1).heavy_traffic("halfin-whitt").p_wait, 4)
        0.2234
        """
        from qsym._families.birth_death.times.heavy_traffic import heavy_traffic

        self._solution.times.stays.require_mmc("heavy_traffic")
        return heavy_traffic(self._solution.complete(values, "heavy_traffic").times.stays, regime)

    def square_root_staffing(self, p_wait: float, **values: object) -> Staffing:
        """The approximate rule a + β√a for the servers of M/M/c, beside the fewest that meet the target.

        Parameters
        ----------
        p_wait : float
            The largest share who may wait, above 0 and below 1.
        **values
            A number or an array for each parameter but the number of servers, which must be open.

        Examples
        --------
        >>> import qsym
        >>> rule = qsym.queue("M/M/c").square_root_staffing(0.2, lam=100, mu=1)
        >>> rule.servers, rule.exact
        (111, 111)
        """
        from qsym._families.birth_death.times.heavy_traffic import square_root_staffing

        return square_root_staffing(self._solution.times.stays, p_wait, self._definition.keywords(values))


class MarkovQueue(BirthDeath):
    """An M/M queue, which `queue` makes. It only supplies its rates."""

    def __init__(self, definition: QueueDefinition) -> None:
        self._definition = definition
