"""The verbs that a whole model shares with its nodes and classes. Each delegates to a collaborator."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from sympy import Basic, Expr

from qsym._algebra.measures import MEASURES, Measure
from qsym._base.caching import Caching
from qsym._base.errors import QsymError
from qsym._base.locking import Exclusive
from qsym._derivation.derivation import Derivation
from qsym._derivation.printing import to_latex
from qsym._derivation.printing.lettering import printed_in
from qsym._derivation.rendering import markdown_prose
from qsym._derivation.steps import Shown, relettered
from qsym._model.asking import bounded, number_of, with_quantities
from qsym._model.definition import Definition
from qsym._model.letters import course_letters
from qsym._model.numbers import evaluate, numeric_function
from qsym._model.solution import Solution
from qsym._numeric.evaluation import Evaluation
from qsym._probability.distribution import Distribution

# The modules that load NumPy or the formula parser are imported by the methods that need them.
if TYPE_CHECKING:
    from qsym._checking.question import Question
    from qsym._checking.verdict import StepsVerdict, Verdict
    from qsym._model.optimising.optimum import Optimum


def formula_of(measure: Measure) -> Expr:
    """The attribute that gives a measure's formula."""
    doc = f"The {measure.meaning}, as a SymPy expression."
    return property(lambda model: model._solution.result(measure.name), doc=doc)


class Measurable(Caching, Exclusive, ABC):
    """Anything that has measures: a whole model, or one of its nodes or classes."""

    _definition: Definition

    @property
    @abstractmethod
    def _solution(self) -> Solution: ...

    def _with(self, definition: Definition) -> Self:
        """A model of the same kind with another definition."""
        model = copy.copy(self)
        model._definition = definition
        return model

    # ---- Parameters.

    @property
    def name(self) -> str:
        """The model's name, such as ``M/M/3/6``."""
        return self._definition.name

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of the measures that this model has."""
        return tuple(self._definition.measures)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The keywords of the parameters that have no value yet."""
        return self._definition.open

    def subs(self, mapping: Mapping[Any, object] | None = None, /, **values: object) -> Self:
        """A new model with numbers, or SymPy expressions, for some parameters.

        Integers and fractions stay exact. A parameter that already has a number gets the new one.
        As in SymPy, a mapping from symbols or names may stand for the keywords. In a named queue, ``c`` and
        ``K`` may be infinite, and a general law takes the keywords that `queue` does.
        """
        if mapping is not None and not isinstance(mapping, Mapping):
            raise QsymError("subs takes keywords, as in subs(lam=1, mu=2), or a dictionary.")
        given = {**{str(key): value for key, value in (mapping or {}).items()}, **values}
        old = self._definition
        new = old.substituted(old.keywords(given)).with_letters(old.lettering, old.aliases)
        return self._with(new) if given else self

    def with_letters(self, **letters: str) -> Self:
        r"""The same model, printed in a course's own letters, which also serve in answers and as keywords.

        The plain SymPy formulas keep qsym's symbols.

        Parameters
        ----------
        **letters
            A letter for any parameter or measure, for the loads ``a`` and ``rho``, for the probabilities
            ``pi``, or for the state ``n``. Each is a name such as ``"m"``, ``"nu"`` or ``"L_s"``, a mean
            such as ``"E[N]"``, or a letter with a bar such as ``r"\bar{N}"``.

        Raises
        ------
        QsymError
            If two things would have the same letter.

        Examples
        --------
        >>> import qsym
        >>> print(qsym.queue("M/M/1").with_letters(L="L_s", rho="u").latex("L"))
        L_{s} = \frac{u}{1 - u}
        """
        definition = self._definition
        return self._with(definition.with_letters(course_letters(definition, letters), definition.aliases))

    def _lettered(self, result: Shown) -> Shown:
        return relettered(result, self._definition.lettering)

    def _complete(self, values: Mapping[str, object], method: str) -> Self:
        """The model with a number for every parameter, as `method` needs."""
        model = self.subs(**values)
        model._definition.require_numbers(method)
        return model

    # ---- Formulas.

    p0 = formula_of(MEASURES["p0"])
    L = formula_of(MEASURES["L"])
    Lq = formula_of(MEASURES["Lq"])
    W = formula_of(MEASURES["W"])
    Wq = formula_of(MEASURES["Wq"])
    var_N = formula_of(MEASURES["var_N"])
    lam_eff = formula_of(MEASURES["lam_eff"])
    throughput = formula_of(MEASURES["throughput"])
    utilization = formula_of(MEASURES["utilization"])
    p_wait = formula_of(MEASURES["p_wait"])
    p_block = formula_of(MEASURES["p_block"])
    p_abandon = formula_of(MEASURES["p_abandon"])

    @property
    def stability(self) -> Basic:
        """The SymPy condition for a steady state; true when the model is always stable."""
        return self._solution.stability

    def _asking(self, *names: object, plain: Sequence[str] = ()) -> Solution:
        return with_quantities(self._solution, names, self._distribution, plain)

    def _distribution(self, definition: Definition, name: str) -> Distribution:
        if not hasattr(self, name):
            raise QsymError(
                f"qsym has the mean {name.replace('_', ' ')} of {self.name}, but not its distribution."
            )
        return getattr(self._with(definition), name)()

    def formula(self, quantity: str, /, **values: object) -> Expr:
        """A measure or a quantity as a SymPy expression, in the parameters that have no value.

        Parameters
        ----------
        quantity : str
            Arithmetic on measures, parameters, ``pi(3)``, ``diff(W, lam)``, and ``P(...)``, ``E[...]`` and
            ``Var[...]``, each of which may have a ``| condition``. The random variables are the number
            present ``n``, the wait ``Tq`` and the sojourn time ``T``. A new letter is a parameter.
        **values
            Values for parameters, as in `subs`, and for the new letters.

        Examples
        --------
        >>> import qsym
        >>> qsym.queue("M/M/1").formula("P(n > k)")
        (lam/mu)**(k + 1)
        """
        return self._at([quantity], values)[1].result(quantity)

    def _at(
        self, names: Sequence[str], values: Mapping[str, object], plain: Sequence[str] = ()
    ) -> tuple[Self, Solution]:
        """The model at these values, and its solution for some quantities, whose letters may have values."""
        domains = self._asking(*names, plain=plain).definition.domains
        own = {key: x for key, x in values.items() if key in domains and key not in self._definition.domains}
        model = self.subs({key: x for key, x in values.items() if key not in own})
        solution = model._asking(*names, plain=plain)
        return model, solution.of(solution.definition.substituted(own)) if own else solution

    def derive(self, measure: str | None = None) -> Derivation:
        """The steps from the model's assumptions to a measure or a quantity, or with no argument to all."""
        solution = self._asking(measure)
        if measure is not None:
            self._definition.require(measure, solution.topics)
        return self._lettered(solution.derive(measure))

    def latex(self, measure: str) -> str:
        """A measure or a quantity as a textbook prints it, in LaTeX without dollar signs."""
        solution = self._asking(measure)
        self._definition.require(measure, solution.topics)
        equation = solution.textbook(measure)
        with printed_in(self._definition.lettering):
            return to_latex(equation)

    # ---- Numbers.

    def evaluate(self, **values: object) -> Evaluation:
        """Every measure as a float.

        Parameters
        ----------
        **values
            A number for each parameter that has none yet.

        Returns
        -------
        Evaluation
            A read-only mapping that displays as a table; ``result["L"]`` is also ``result.L``.

        Raises
        ------
        UnstableQueueError
            If the model has no steady state at these values.
        """
        return evaluate(self._complete(values, "evaluate")._solution)

    def value(self, quantity: str, /, **values: object) -> Any:
        """A measure or a quantity as a float; see `formula`. Arrays broadcast, as in `lambdify`.

        Examples
        --------
        >>> import qsym
        >>> qsym.queue("M/M/1").value("E[n | n > 0]", lam=1, mu=2)
        2.0
        """
        return number_of(self._at, quantity, values)

    def lambdify(self, measure: str) -> Callable[..., Any]:
        """A fast numerical function for a measure, accurate where the printed formula would overflow.

        Parameters
        ----------
        measure : str
            One of `measures`, or a quantity. A birth–death model also takes ``"pi"``, whose function takes
            the state ``n``.

        Returns
        -------
        callable
            A function of the `parameters`, by position or keyword. Numbers give a float, and raise
            `UnstableQueueError` if there is no steady state. Lists, arrays and pandas columns broadcast
            and give an array, with NaN at unstable points and one warning.
        """
        return numeric_function(self._asking(measure), measure)

    # ---- Choices.

    def smallest(
        self,
        parameter: str,
        /,
        *,
        at_most: Mapping[str, object] | None = None,
        at_least: Mapping[str, object] | None = None,
        service_level: tuple[object, object] | None = None,
        **values: object,
    ) -> Any:
        """The smallest value of a parameter at which the queue is stable and meets every target.

        Parameters
        ----------
        parameter : str
            What to choose, such as ``"c"``, ``"K"`` or ``"mu"``. A number that it already has is ignored.
        at_most, at_least : dict, optional
            Bounds on measures or quantities, such as ``{"p_wait": 0.01}``.
        service_level : (share, time), optional
            At least this share of the admitted customers must wait no longer than `time`.
        **values
            The other parameters. They, and the targets, may be arrays, which broadcast.

        Returns
        -------
        int, float or numpy.ndarray
            Whole numbers for a count. A rate is found to the last digit that the measures resolve.

        Raises
        ------
        QsymError
            If no value meets the targets. The message says how near they can be approached.

        Notes
        -----
        Each measure may rise or fall with the parameter, and may turn once. Counts are sought up to 10⁹,
        and rates within a factor of 10⁹ of the other rates.
        """
        from qsym._model.sizing import size

        solution = self._asking(*bounded(at_most, at_least))
        return size(solution, "smallest", parameter, at_most, at_least, service_level, values)

    def largest(
        self,
        parameter: str,
        /,
        *,
        at_most: Mapping[str, object] | None = None,
        at_least: Mapping[str, object] | None = None,
        service_level: tuple[object, object] | None = None,
        **values: object,
    ) -> Any:
        """The largest value of a parameter at which the queue is stable and meets every target.

        Parameters
        ----------
        parameter : str
            What to choose, such as ``"lam"`` or ``"N"``.
        at_most, at_least, service_level, **values
            The targets and the other parameters, as for `smallest`.

        Returns
        -------
        int, float or numpy.ndarray

        Raises
        ------
        QsymError
            If no value meets the targets, or if they set no upper limit.
        """
        from qsym._model.sizing import size

        solution = self._asking(*bounded(at_most, at_least))
        return size(solution, "largest", parameter, at_most, at_least, service_level, values)

    def minimize(
        self,
        cost: str,
        /,
        over: str | Sequence[str] | Mapping[str, object],
        *,
        at_most: Mapping[str, object] | None = None,
        at_least: Mapping[str, object] | None = None,
        service_level: tuple[object, object] | None = None,
        **values: object,
    ) -> Optimum:
        """The values of some parameters at which a cost is least, among those that give a steady state.

        Parameters
        ----------
        cost : str
            A measure or a quantity, such as ``"10 c + 25 Lq"``, or a formula in the parameters alone.
        over : str, list of str, or dict
            What to choose: counts, rates or both. A dict gives each its bounds, as ``{"x": (0, 1)}``, which
            may be taken, with None for no bound. A number that such a parameter already has is ignored.
        at_most, at_least, service_level : optional
            Targets that the choice must meet, as for `smallest`.
        **values
            The other parameters, and the cost's own letters. With some left open, the optimum over one rate
            is found as a formula, where calculus gives one.

        Returns
        -------
        Optimum
            With `at`, `value`, `derivation` and `plot`.

        Raises
        ------
        QsymError
            If no choice meets the targets, or if the least cost is only approached: at infinity, or at the
            edge of stability.

        Examples
        --------
        >>> import qsym
        >>> qsym.queue("M/M/c").minimize("10 c + 25 Lq", over="c", lam=12, mu=5).at
        {'c': 4}
        >>> qsym.queue("M/M/1").minimize("s mu + h L", over="mu").at["mu"]
        sqrt(h)*sqrt(lam)/sqrt(s) + lam
        """
        from qsym._model.optimising.optimum import optimise
        from qsym._model.optimising.request import read_request

        request = read_request(self._at, self._definition, cost, 1, over, bounded(at_most, at_least), values)
        return optimise(request, at_most, at_least, service_level)

    def maximize(
        self,
        gain: str,
        /,
        over: str | Sequence[str] | Mapping[str, object],
        *,
        at_most: Mapping[str, object] | None = None,
        at_least: Mapping[str, object] | None = None,
        service_level: tuple[object, object] | None = None,
        **values: object,
    ) -> Optimum:
        """The values of some parameters at which a gain is greatest. See `minimize` for the arguments."""
        from qsym._model.optimising.optimum import optimise
        from qsym._model.optimising.request import read_request

        request = read_request(self._at, self._definition, gain, -1, over, bounded(at_most, at_least), values)
        return optimise(request, at_most, at_least, service_level)

    # ---- Answers.

    def check(self, measure: str, answer: str | Expr | float) -> Verdict:
        """Whether a formula equals a measure over the model's whole valid range, and if not, why.

        Parameters
        ----------
        measure : str
            One of `measures`, a quantity, or ``"pi"`` for the probability of state ``n``.
        answer : str, SymPy expression or number
            Plain text, Unicode or LaTeX. It may use the parameters, the shorthands ``a`` and ``rho``,
            probabilities such as ``pi_K``, and the other measures. Decimals are exact. Text is never run.

        Returns
        -------
        Verdict
            True if the answer is correct; otherwise it holds a counterexample, and often a hint.

        Raises
        ------
        ParseError
            If the text cannot be read, uses an unknown name, or is too large to work out.

        Examples
        --------
        >>> import qsym
        >>> qsym.queue("M/M/1").check("Lq", "λ²/(μ(μ−λ))").proved
        True
        >>> qsym.queue("M/M/1").check("Lq", "rho/(1-rho)")
        Not correct.
          Read as L_q = ρ/(1 − ρ).
          At λ = 1, μ = 3 (so ρ = 1/3), the answer gives 1/2, but L_q is 1/6.
          Hint: That is L, the mean number present; the question asks for L_q.
        """
        from qsym._model.questions import check

        return self._lettered(check(self._asking(measure), measure, answer))

    def check_equation(self, equation: str | Basic) -> Verdict:
        """Whether an equation among the probabilities, measures and parameters holds, and if not, why.

        Parameters
        ----------
        equation : str or sympy.Eq
            Written as for `check`, with one equals sign or a chain of them. A range such as ``for n >= c``
            or ``, n = 1, ..., K-1`` may follow. Without one, it is claimed for every state.
            It may hold quantities such as ``P(Tq > t)``; see `formula`.

        Returns
        -------
        Verdict
            For a wrong balance equation, it has the state at which that fails and the flow that is wrong.

        Examples
        --------
        >>> import qsym
        >>> q = qsym.queue("M/M/c")
        >>> q.check_equation("(lam + c mu) pi_n = lam pi_{n-1} + c mu pi_{n+1} for n >= c").correct
        True
        >>> q.check_equation("lam pi_{n-1} = n mu pi_n").counterexample.values["n"]
        2
        """
        from qsym._checking.equations import judge_equation

        return self._lettered(judge_equation(self._question(self.measures[0], [equation]), equation))

    def check_steps(self, measure: str, lines: Iterable[str | Basic | float] | str) -> StepsVerdict:
        """Find the first wrong line in the working that leads to a measure.

        A line with an equals sign is judged as by `check_equation`. Any other must equal the measure, and
        may name it. One string is cut at its line breaks. The result has `first_wrong`, an index or None,
        `verdicts`, one for each line, and `finished`.

        Examples
        --------
        >>> import qsym
        >>> q = qsym.queue("M/M/1")
        >>> lines = ["sum(n*pi_n, n, 0, oo)", "(1-rho) sum(n*rho^n, n, 0, oo)", "rho/(1-rho)^2"]
        >>> q.check_steps("L", lines).first_wrong
        2
        >>> q.check_steps("p0", ["p0 sum(rho^n, n, 0, oo) = 1", "p0/(1-rho) = 1", "p0 = 1-rho"]).finished
        True
        """
        from qsym._checking.working import judge_steps, listed

        steps = listed(lines)
        return self._lettered(judge_steps(self._question(measure, steps), steps))

    def _question(self, measure: str, lines: Sequence[object]) -> Question:
        """The question about a measure, in which the quantities that these lines hold are measures too."""
        from qsym._checking.equations import equation_vocabulary
        from qsym._model.quantities.finding import quantities_in
        from qsym._model.questions import ask

        question = ask(self._asking(measure), measure)
        held = quantities_in(lines, self._solution, equation_vocabulary(question))
        return ask(self._asking(measure, *held), measure) if held else question

    # ---- A model is an immutable value.

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"A model cannot be changed; subs({name}=...) makes a new one.")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Measurable) or type(other) is not type(self):
            return NotImplemented
        return self._definition == other._definition

    def __hash__(self) -> int:
        return hash(self._definition)

    def __repr__(self) -> str:
        return "\n  ".join([self.name, *self._lettered(self._solution.summary())])

    def _repr_markdown_(self) -> str:
        return " ".join(
            [
                f"**{markdown_prose(self.name)}.**",
                *map(markdown_prose, self._lettered(self._solution.summary())),
            ]
        )
