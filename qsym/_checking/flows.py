"""Name the flow that a wrong balance equation leaves out, or gives the wrong rate.

The equation is linear in the probabilities. Its coefficients at the state where it fails are set beside those
of each balance equation and each cut nearby, which come from `Question.flows` alone.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy
from sympy import Expr

from qsym._algebra.letters import Subscripted, pi
from qsym._checking.comparison import Claim, in_range
from qsym._checking.evaluation import Evaluator, Values
from qsym._checking.question import Flow, Question
from qsym._derivation.steps import say, say_joined
from qsym._parsing.layout import replaced, worked_out
from qsym.symbols import n

_MOST_OPERATIONS = 60


@dataclass(frozen=True)
class _Balance:
    """That the flows out of a state equal those into it: all of them, or those across one cut."""

    title: str
    state: Expr
    flows: tuple[Flow, ...]

    def coefficients(self) -> dict[Expr, Expr]:
        found: dict[Expr, Expr] = {}
        for flow in self.flows:
            found[flow.source] = found.get(flow.source, 0) + flow.rate * (
                1 if flow.source == self.state else -1
            )
        return found


def wrong_flow(evaluator: Evaluator, claim: Claim, values: Values) -> str | None:
    question = evaluator.question
    counts = {symbol: value for symbol, value in {**question.fixed, **values}.items() if symbol.is_integer}
    typed = _coefficients(question, claim, counts) if question.sequences else None
    if not typed:
        return None
    states = Evaluator(question.about_states(True))

    def occurs(state: Expr) -> bool:
        return bool(state >= 0) and in_range(states, {**values, n: state})

    def same(left: Expr, right: Expr) -> bool:
        return bool(sympy.cancel((left - right).xreplace(question.fixed)) == 0)

    typed = {state: rate for state, rate in typed.items() if occurs(state)}
    best, most = None, (-2, True, True)
    for state in sorted(typed, key=lambda each: (each != values.get(n), each)):
        flows = [
            each.at(counts) for each in question.flows(state) if each.source == state or occurs(each.source)
        ]
        for balance in _balances(state, flows):
            due = balance.coefficients()
            # The equation may have been turned round, or divided through by a rate.
            ratios = [due[each] / typed[each] for each in sorted(typed) if due.get(each, 0) != 0]
            for scale in dict.fromkeys([sympy.S.One, -sympy.S.One, *ratios]):
                scaled = {each: scale * typed.get(each, 0) for each in sorted({*typed, *due})}
                wrong = [each for each, rate in scaled.items() if not same(rate, due.get(each, sympy.S.Zero))]
                right = len(scaled) - len(wrong)
                fit = (right - len(wrong), typed.keys() <= due.keys(), abs(scale) == 1)
                if wrong and right >= (1 if abs(scale) == 1 else 2) and fit > most:
                    best, most = (balance, {each: scaled[each] for each in wrong}), fit
    if best is None:
        return None
    balance, errors = best
    faults = [_fault(balance, source, rate) for source, rate in errors.items()]
    return say("In {}, {}.", balance.title, say_joined("; ", faults))


def _coefficients(question: Question, claim: Claim, counts: Values) -> dict[Expr, Expr] | None:
    """The coefficient of each state's probability in left minus right, if that is linear in them."""
    whole = claim.left - claim.right
    powers = (each.exp for each in whole.atoms(sympy.Pow))
    if whole.has(sympy.Sum, sympy.Product, sympy.factorial) or any(each not in (-1, 2) for each in powers):
        return None
    letters = {letter: question.definition(letter) for letter in question.letters.values()}
    whole = worked_out(replaced(replaced(whole, letters), counts))
    entries = whole.atoms(Subscripted)
    if sympy.count_ops(whole) > _MOST_OPERATIONS or not all(each.args[0].is_Integer for each in entries):
        return None
    rates = {each: question.rate(type(each), each.args[0]) for each in entries if not isinstance(each, pi)}
    unknowns = {each: sympy.Dummy() for each in entries if isinstance(each, pi)}
    whole = whole.xreplace(rates | unknowns).xreplace(counts)
    found = {entry.args[0]: sympy.expand(whole.diff(unknown)) for entry, unknown in unknowns.items()}
    linear = not any(each.has(*unknowns.values()) for each in found.values())
    if not linear or whole.xreplace(dict.fromkeys(unknowns.values(), sympy.S.Zero)) != 0:
        return None
    return {state: rate for state, rate in found.items() if rate != 0}


def _balances(state: Expr, flows: list[Flow]) -> Iterator[_Balance]:
    yield _Balance(f"the balance of state {state}", state, tuple(flows))
    for other in sorted({each.source for each in flows} - {state}):
        across = tuple(each for each in flows if other in (each.source, each.target))
        low, high = sorted([state, other])
        yield _Balance(f"the cut between states {low} and {high}", state, across)


def _fault(balance: _Balance, source: Expr, coefficient: Expr) -> str:
    """What is wrong with the flows from one state, which together have this coefficient."""
    flows = [each for each in balance.flows if each.source == source]
    rate = sympy.expand(coefficient if source == balance.state else -coefficient)
    total = sympy.Add(*(each.rate for each in flows))
    if not flows:
        return f"no flow from state {source} belongs"
    if sympy.expand(rate + total) == 0:
        return f"the flow from state {source} is on the wrong side"
    # A flow is to blame if the other flows account for every term that holds their letters.
    left = {each: sympy.expand(rate - total + each.rate) for each in flows}
    suspects = [x for x in flows if not left[x].free_symbols & (total - x.rate).free_symbols or not left[x]]
    flow = min(suspects, key=lambda each: (left[each] != 0, each.rate != 0), default=None)
    if flow is None or (left[flow].is_number and left[flow] != 0 and len(flows) > 1):
        return say("the flows out of state {} have the wrong rate: it should be {} in all", source, total)
    return _named(flow, left)


def _named(flow: Flow, given: Mapping[Flow, Expr]) -> str:
    if flow.rate == 0:
        return f"one flow does not belong: state {flow.source} has no {flow.name}"
    name = f"the flow of {flow.name} from state {flow.source} to state {flow.target}"
    if given[flow] == 0:
        return f"{name} is missing"
    return say("{} has the wrong rate: it should be {}, not {}", name, flow.rate, given[flow])
