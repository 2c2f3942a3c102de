"""Judge a student's formula against the model's."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import sympy
from sympy import Basic, Expr, Symbol
from sympy.core.function import AppliedUndef

from qsym._algebra.domains import Domain
from qsym._algebra.letters import Named, birth_rate, death_rate
from qsym._algebra.parameters import exactly, in_symbols
from qsym._base.errors import QsymError
from qsym._models.core import ModelCore
from qsym.symbols import n

if TYPE_CHECKING:
    from qsym._checking.question import Question
    from qsym._checking.verdict import StepsVerdict, Verdict


_NEARLY_ONE = sympy.Rational(99, 100)


class Checking(ModelCore):
    def check(self, measure: str, answer: str | Expr | float) -> Verdict:
        """Whether a formula equals a measure over the model's whole valid range, and if not, why.

        Parameters
        ----------
        measure : str
            One of `measures`, or ``"pi"`` for the probability of state ``n``.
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
        from qsym._checking.judge import judge

        return judge(self._question(measure), self._unrounded(measure, answer))

    def check_steps(self, measure: str, lines: Iterable[str | Expr | float] | str) -> StepsVerdict:
        """Find the first of a chain of expressions that is not equal to a measure.

        Each line is read as by `check`, except that it may name the measure. One string is cut at its line
        breaks. The result has `first_wrong`, an index or None, and `verdicts`, one for each line.

        Examples
        --------
        >>> import qsym
        >>> lines = ["sum(n*pi_n, n, 0, oo)", "(1-rho) sum(n*rho^n, n, 0, oo)", "rho/(1-rho)^2"]
        >>> qsym.queue("M/M/1").check_steps("L", lines).first_wrong
        2
        """
        from qsym._checking.judge import judge_steps

        return judge_steps(self._question(measure), lines)

    def _aliases(self) -> Mapping[str, Expr]:
        """Names that an answer may use beside the shorthands, such as ``E[S²]``, and what they stand for.

        One that stands for a bare textbook symbol is an unknown probability: it is tested between 0 and 1.
        """
        return {}

    def _checked_formula(self, measure: str) -> Expr:
        model: Any = self
        return model.pi(n) if measure == "pi" else self._measure(measure)

    def _unrounded(self, measure: str, answer: object) -> object:
        """The model's own formula is right, though floats among its values have rounded it."""
        rounded = isinstance(answer, Expr) and answer.has(sympy.Float)
        if rounded and answer == Checking._checked_formula(self, measure):
            return self._question(measure).formula(measure)
        return answer

    @cached_property
    def _in_fractions(self) -> Checking:
        if not self._inexact and not any(value.has(sympy.Float) for value in self._values.values()):
            return self
        model = self._with_values({name: exactly(value) for name, value in self._values.items()})
        model._inexact = False
        return model

    def _question(self, measure: str) -> Question:
        self._require(measure, self._checkable)
        self._require_stable()
        return self._in_fractions._exact_question(measure)

    @property
    def _checkable(self) -> tuple[str, ...]:
        return (*self.measures, *(["pi"] if "pi" in self._topics and hasattr(self, "pi") else []))

    def _exact_question(self, measure: str) -> Question:
        from qsym._checking.question import Question

        chain = getattr(self, "_chain", None)

        @cache
        def formula(name: str) -> Expr:
            given = self._checked_formula(name)
            if chain and self._values and given.has(sympy.Float):
                # Too large to be given exactly: the general formula is evaluated at the values instead.
                return reopened()._checked_formula(name)
            return given

        @cache
        def reopened() -> Checking:
            return self._with_values({})

        def ours(expression: Basic) -> Basic:
            # A function of the model's own, such as a root that has no closed form, knows its value.
            values = {call: call.evalf() for call in expression.atoms(AppliedUndef)}
            return in_symbols(exactly(expression.xreplace(values)), self._symbols)

        sizes = {"c": chain.servers, "K": chain.capacity} if chain else {}
        letters = {name: size for name, size in sizes.items() if size not in (None, sympy.oo)}
        letters |= {**self._aliases(), **self._shorthands()}
        unknowns = [each for each in letters.values() if isinstance(each, Named)]
        shorthands = {
            name: self._exact(ours(value))
            for name, value in letters.items()
            if name not in self._domains and value not in unknowns
        }
        asked, first = formula(measure), formula(self.measures[0])
        known = [*letters.values(), asked, first]
        if first.is_Float and first.is_zero:
            raise QsymError(
                f"{self.name} is too large to check at these values; leave a rate without a number."
            )
        return Question(
            model=self.name,
            measure=measure,
            measures=self._checkable,
            formula=cache(lambda name: ours(formula(name))),
            domains=(*self._domains.values(), *map(Domain, unknowns)),
            fixed=self._exact_values,
            orderings=(*(each[:2] for each in self._orderings), *((each, _NEARLY_ONE) for each in unknowns)),
            stability=ours(self.stability),
            shorthands=shorthands,
            is_valid=lambda values: self._accepts({key: values[key] for key in values.keys() - unknowns}),
            reopened=lambda: reopened()._exact_question(measure),
            sequences={birth_rate: ours(chain.birth), death_rate: ours(chain.death)} if chain else {},
            rounded=any(each.has(sympy.Float, AppliedUndef) for each in known),
        )

    def _accepts(self, values: Mapping[Symbol, Expr]) -> bool:
        key = frozenset(values.items())
        if key not in self._accepted:
            self._accepted[key] = False
            with suppress(QsymError):
                self.subs(**{symbol.name: value for symbol, value in values.items()})
                self._accepted[key] = True
        return self._accepted[key]

    @cached_property
    def _accepted(self) -> dict[frozenset[tuple[Symbol, Expr]], bool]:
        return {}
