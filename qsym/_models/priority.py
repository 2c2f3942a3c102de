"""Priority classes at one server."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import sympy
from sympy import Basic, Expr, S

from qsym._algebra.measures import MEANINGS
from qsym._algebra.parameters import as_expression
from qsym._base.errors import QsymError, UnstableQueueError
from qsym._base.tables import number
from qsym._derivation.steps import say
from qsym._families.networks.reading import as_list, check_amount
from qsym._families.priority.definition import Classes
from qsym._families.priority.derivation import PrioritySheet
from qsym._models.composite import Composite, Part, Solution
from qsym._numeric.expressions import Values
from qsym._probability.laws.reading import as_law
from qsym._probability.two_moments import Timed

_MEASURES = ("throughput", "utilization", "Wq", "W", "Lq", "L")


def _label(index: int) -> str:
    return f"class {index + 1} (index {index})"


class PriorityClass(Part):
    """One class of a priority queue, with the methods of a node of a network."""

    @property
    def stability(self) -> Basic:
        """The SymPy condition under which this class's formulas hold; false if it is overloaded.

        Without preemption they count every lower class's services, so they take those classes to be stable
        unless their numbers say otherwise.
        """
        plan = self._owner._bound
        last = self._index if plan.preemptive else max(self._index, plan.stable - 1)
        return (plan.loads[last] < 1).xreplace(self._owner._own_symbols)


class Priority(Composite[Classes]):
    """One server, and Poisson arrivals in classes, the highest first. Within a class the first come go first.

    Parameters
    ----------
    arrivals : list
        The arrival rate of each class: a number or a SymPy expression.
    services : list
        The service time of each class: a SciPy distribution, a ``sympy.stats`` variable or a constant.
    preemptive : bool
        Whether an arrival interrupts the service of a lower class, which later resumes where it stopped.
        The time spent interrupted counts towards `Wq`.

    Notes
    -----
    `stability` is the condition for every class to be stable. When it fails, the classes that the server
    can still keep up with have finite values and the rest have infinite ones. `UnstableQueueError` is
    raised only if the highest class is overloaded on its own.

    Examples
    --------
    >>> import qsym
    >>> from fractions import Fraction
    >>> shop = qsym.Priority(arrivals=[Fraction(1, 4), Fraction(1, 4)], services=[1, 1])
    >>> [each.Wq for each in shop.classes]
    [1/3, 2/3]
    """

    _kind, _part_name = "classes", "class"

    def __init__(self, arrivals: object, services: object, *, preemptive: bool = False) -> None:
        rates, laws = as_list("arrivals", arrivals, "class"), as_list("services", services, "class")
        if len(rates) != len(laws) or not rates:
            raise QsymError(
                f"arrivals has length {len(rates)} and services has length {len(laws)}: "
                "give one of each for every class, and at least one class."
            )
        if preemptive not in (True, False):
            raise QsymError(f"preemptive must be True or False, not {preemptive!r}.")
        self._start(
            Classes(
                tuple(as_expression(f"arrivals[{k}]", rate) for k, rate in enumerate(rates)),
                tuple(
                    Timed.of(as_law(f"The service time of {_label(k)}", law)) for k, law in enumerate(laws)
                ),
                bool(preemptive),
            )
        )

    @property
    def name(self) -> str:
        """The model's name."""
        return f"{'Preemptive' if self._plan.preemptive else 'Non-preemptive'} priorities"

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of the measures, of all the classes together and of each."""
        return _MEASURES

    @cached_property
    def classes(self) -> tuple[PriorityClass, ...]:
        """Each class as a model of its own, the highest first: ``classes[0].Wq``, ``classes[0].derive()``."""
        return tuple(PriorityClass(self, index) for index in range(self._part_count))

    @property
    def _part_count(self) -> int:
        return len(self._plan.arrivals)

    def _measures_of(self, index: int) -> tuple[str, ...]:
        return _MEASURES

    @property
    def _meanings(self) -> Mapping[str, str]:
        waiting = {"Wq": "mean time waiting or interrupted", "Lq": "mean number waiting or interrupted"}
        return {
            **MEANINGS,
            "utilization": "share of time serving",
            **(waiting if self._plan.preemptive else {}),
        }

    def _check(self, plan: Classes) -> None:
        for k, (rate, service) in enumerate(zip(plan.arrivals, plan.services, strict=True)):
            check_amount(f"The arrival rate of {_label(k)}", rate)
            service.check(f"The service time of {_label(k)}")
        if not any(plan.arrivals):
            raise QsymError("Nobody arrives: at least one class needs an arrival rate above 0.")

    @property
    def _orderings(self) -> tuple[tuple[Expr, Expr, str], ...]:
        rates = (
            (S.Zero, rate, "It cannot be negative") for rate in self._plan.arrivals if not rate.is_nonnegative
        )
        return (*rates, *(each for service in self._plan.services for each in service.orderings))

    def _condition(self, plan: Classes) -> Basic:
        return sympy.false if plan.stable < self._part_count else plan.loads[-1] < 1

    def _formulas_hold(self, plan: Classes) -> Basic:
        return plan.loads[plan.stable - 1] < 1

    @property
    def _shaping(self) -> dict[sympy.Symbol, Expr]:
        plan = self._bound
        endless = plan.stable < self._part_count or any(each.variance is S.Infinity for each in plan.services)
        return self._exact_values if endless else super()._shaping

    def _require_stable(self) -> None:
        if not self._bound.stable:
            load = self._bound.loads[0]
            raise UnstableQueueError(
                f"{self._title()} has no steady state: the load of the highest class alone is "
                f"{number(float(load)) if load.is_number else load}, and must be below 1."
            )

    def _new_sheet(self, plan: Classes, focus: Sequence[int]) -> PrioritySheet:
        return PrioritySheet(plan, focus, self._in_decimals)

    def _solve(self, values: Values) -> Solution:
        from qsym._families.priority.numbers import solve_priorities
        from qsym._numeric.entries import proportions, tabulate

        plan = self._plan
        rows = (
            plan.arrivals,
            [each.mean for each in plan.services],
            [each.second_moment for each in plan.services],
        )
        return solve_priorities(
            *(tabulate(row, values) for row in rows),
            mix=proportions(plan.arrivals, values),
            preemptive=plan.preemptive,
        )

    def _system(self) -> object:
        from qsym._families.priority.simulation import PrioritySystem

        plan = self._bound
        services = tuple(each.law.duration() for each in plan.services)
        return PrioritySystem(tuple(map(float, plan.arrivals)), services, plan.preemptive)

    def _notes(self) -> Sequence[str]:
        plan = self._bound
        notes = [
            f"The service time of class {k + 1} has an infinite second moment, so those who wait for it have "
            "an infinite mean wait."
            for k, each in enumerate(plan.services[: plan.stable + 1])
            if each.variance is S.Infinity and plan.arrivals[k]
        ]
        if plan.stable < self._part_count:
            notes.append(
                f"Class {plan.stable + 1} is overloaded: with the classes above, its load is "
                f"{number(float(plan.loads[plan.stable]))}. It and any below it have no steady state."
            )
        return notes

    def _description(self) -> list[str]:
        plan = self._plan
        sentences: list[str] = [
            say(
                "Class {} arrives at rate {}; its service time is {}.",
                str(k + 1),
                self._shown(rate),
                s.law.description(),
            )
            for k, (rate, s) in enumerate(zip(plan.arrivals, plan.services, strict=True))
        ]
        if 0 < self._bound.stable < self._part_count:
            sentences.append(f"Only the classes above class {self._bound.stable + 1} can have finite means.")
        return sentences
