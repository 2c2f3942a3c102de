"""A chain that starts in a given state, and stops at its target or at what it is to avoid."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import sympy
from sympy import Basic, Expr

from qsym._algebra.letters import named
from qsym._algebra.measures import Measure, by_name
from qsym._algebra.parameters import as_expression
from qsym._base.errors import QsymError
from qsym._derivation.steps import say
from qsym._families.chains.chain import Chain, State, label_of, some, spoken
from qsym._families.chains.definition import MarkovDefinition
from qsym._families.chains.reading import read_state, read_states
from qsym._parsing.moves import Moves

TARGET, AVOID = sympy.symbols("target avoid", cls=sympy.Dummy)
PROBABILITY = Measure(
    "probability", named("p_hit", r"p_{\mathrm{hit}}"), "chance of reaching the target", "probability"
)
MEAN = Measure("mean", named("E[T]", "E[T]"), "mean time until the passage ends", "time")
VARIANCE = Measure(
    "variance", named("Var(T)", r"\operatorname{Var}(T)"), "variance of that time", "squared time"
)


class PassageDefinition(MarkovDefinition):
    def __init__(self, whole: MarkovDefinition, start: object, target: object, avoid: object) -> None:
        chain = whole.chain.map(lambda each: each.xreplace(whole.own_symbols))
        ends = {TARGET: read_states(chain, "target", target), AVOID: (sympy.false, [])}
        if avoid is not None:
            ends[AVOID] = read_states(chain, "avoid", avoid)
        if ends[TARGET][0] == sympy.false:
            raise QsymError("The target holds no state.")
        self._whole, self.discrete, self.inexact = whole, whole.discrete, whole.inexact
        self._define(replace(chain, start=_start(chain, start)), {key: each[0] for key, each in ends.items()})
        self._named = {key: states for key, (_, states) in ends.items()}
        self.own_symbols = {**self.own_symbols, **whole.own_symbols}
        self.values = {name: value for name, value in whole.values.items() if name in self.domains}
        self.lettering, self.aliases = whole.lettering, whole.aliases
        self.validate()

    @property
    def name(self) -> str:
        start = self.chain.start
        state = (
            label_of(self.chain, start)
            if all(x.is_Integer for x in start)
            else start
            if start[1:]
            else start[0]
        )
        avoiding = f", avoiding {self._in_words(AVOID)}" * (self.functions[AVOID] != sympy.false)
        return f"Passage from {spoken(state)} to {self._in_words(TARGET)}{avoiding}"

    def _in_words(self, key: sympy.Symbol) -> str:
        states = self._named[key]
        if not states and isinstance(self.chain, Moves):
            return say("{}", self.functions[key])
        if not states:
            places = ((place,) for place in range(len(self.chain.labels)))  # type: ignore[union-attr]
            holds = self.exact(self.functions[key])
            states = [
                x
                for x in places
                if holds.xreplace({self.chain.variables[0]: sympy.Integer(x[0])}) == sympy.true
            ]
        return some([label_of(self.chain, each) for each in states], 4).replace(" and ", " or ")

    @property
    def stop(self) -> Basic:
        return self.functions[TARGET] | self.functions[AVOID]

    @cached_property
    def measures(self) -> Mapping[str, Measure]:
        return by_name(PROBABILITY, MEAN, VARIANCE)

    @property
    def variables(self) -> Mapping[str, Expr]:
        return {}

    def why_missing(self, measure: str) -> str | None:
        return None

    def validate(self) -> None:
        if not self.is_sized:
            return
        self._require_states(
            [tuple(map(self.exact, self.chain.start)), *self._named[TARGET], *self._named[AVOID]]
        )
        super().validate()
        if space := self.general_space:
            both = space.values(self.exact(self.functions[TARGET] & self.functions[AVOID]))
            for label in (label for label, holds in zip(space.labels, both, strict=True) if holds):
                raise overlap(label)

    def _require_states(self, states: Sequence[State]) -> None:
        """Moves lead on from any numbers, so a state that the chain does not have must be caught here."""
        whole = self._whole.with_values(self.values)
        if isinstance(self.chain, Moves) and whole.is_sized and (space := whole.general_space):
            for state in (each for each in states if each not in space.states):
                raise QsymError(
                    f"The chain never reaches the state {spoken(state if state[1:] else state[0])}. "
                    f"{whole.states_in_words(space)}"
                )

    def description(self) -> list[str]:
        unit = "number of steps" if self.discrete else "time"
        return [f"It has the probability of reaching the target, and the mean and variance of the {unit}."]


def overlap(label: object) -> QsymError:
    return QsymError(f"The state {spoken(label)} is both a target and to be avoided.")


def _start(chain: Chain, start: object) -> tuple[Expr, ...]:
    parts = start if isinstance(start, tuple) else (start,)
    symbolic = isinstance(chain, Moves) and any(getattr(each, "free_symbols", None) for each in parts)
    if symbolic and len(parts) == len(chain.variables):
        if any(sympy.S(each).has(*chain.variables) for each in parts):
            raise QsymError("start cannot hold a variable of the chain. Use a letter of its own, such as k.")
        return tuple(as_expression("start", each) for each in parts)
    return tuple(map(sympy.Integer, read_state(chain, start)))
