"""The public class of a priority queue."""

from functools import cached_property

from qsym._algebra.parameters import as_expression
from qsym._base.errors import QsymError
from qsym._families.priority.definition import Classes, PriorityDefinition, class_label
from qsym._families.priority.solution import PrioritySolution
from qsym._families.priority.witnesses import PriorityWitnesses
from qsym._model.composite.definition import as_list
from qsym._model.composite.part import Part
from qsym._model.model import Model
from qsym._probability.laws.reading import as_law
from qsym._probability.two_moments import Timed


class Priority(Model):
    """One server, and Poisson arrivals in classes, the highest first. Within a class the first come go first.

    Parameters
    ----------
    arrivals : list
        The arrival rate of each class: a number or a SymPy expression.
    services : list
        The service time of each class: any law that `queue` takes, or a constant.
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

    _definition: PriorityDefinition
    _solution_class, _witnesses_class = PrioritySolution, PriorityWitnesses

    def __init__(self, arrivals: object, services: object, *, preemptive: bool = False) -> None:
        rates, laws = as_list("arrivals", arrivals, "class"), as_list("services", services, "class")
        if len(rates) != len(laws) or not rates:
            raise QsymError(
                f"arrivals has length {len(rates)} and services has length {len(laws)}: "
                "give one of each for every class, and at least one class."
            )
        if preemptive not in (True, False):
            raise QsymError(f"preemptive must be True or False, not {preemptive!r}.")
        amounts = tuple(as_expression(f"arrivals[{k}]", rate) for k, rate in enumerate(rates))
        times = (Timed.of(as_law(f"The service time of {class_label(k)}", x)) for k, x in enumerate(laws))
        self._definition = PriorityDefinition(Classes(amounts, tuple(times), bool(preemptive)), "Priority")

    @cached_property
    def classes(self) -> tuple[Part, ...]:
        """Each class as a model of its own, the highest first: ``classes[0].Wq``, ``classes[0].derive()``.

        A class's `stability` is the condition under which its formulas hold. Without preemption they count
        every lower class's services, so they take those classes to be stable unless their numbers say not.
        """
        return tuple(Part(self, index) for index in range(self._definition.part_count))
