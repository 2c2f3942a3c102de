"""A closed network: mean value analysis, or convolution where a node has several servers."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

import sympy
from mpmath import mpf
from sympy import Expr, S, Symbol
from sympy.polys.fields import FracElement, FracField

from qsym._algebra.held import Factorial, Factors, Quotient, Terms, release
from qsym._algebra.letters import named
from qsym._derivation.littles_law import LittlesLaw
from qsym._derivation.printing.width import PAGE, width
from qsym._derivation.steps import say
from qsym._derivation.value_worksheet import is_rounded, numbered
from qsym._families.networks.derivation import letters
from qsym._families.networks.derivation.enumeration import enumerated
from qsym._families.networks.derivation.letters import CYCLE_RATE, constant, demand, length, residence, weight
from qsym._families.networks.derivation.traffic import NODE, NetworkSheet, marginal, present
from qsym._families.networks.routing import Network
from qsym.symbols import n

_STEP = Symbol("k", integer=True, nonnegative=True)
_MOST_ROUNDS_SHOWN = 6
_MOST_TERMS_SHOWN = 24
"""A longer ratio of polynomials in the demands is left as the named sums that make it."""


class ClosedSheet(NetworkSheet):
    def __init__(self, network: Network, focus: Sequence[int], decimals: bool) -> None:
        super().__init__(network, focus, decimals)
        self.population = int(S(network.population))
        self.by_means = all(servers == 1 or servers >= self.population for servers in network.servers)
        self.solvers |= {
            "traffic": self._write_visits,
            "demands": self._write_demands,
            "mva": self._write_mva,
            "pi": self._write_product_form,
            "convolution": self._write_convolution,
            "throughput": self._write_throughput,
            "node_L": self._write_lengths,
            "L": lambda: self.conclude("Nobody enters or leaves.", self.symbol("L"), S(self.population)),
            "Lq": partial(self.write_total, "Lq"),
            "W": partial(self._write_cycle, "W", "L"),
            "Wq": partial(self._write_cycle, "Wq", "Lq"),
            **{f"node_{measure}": partial(self._write_consequence, measure) for measure in _CONSEQUENCES},
        }

    def flow(self, node: int) -> Expr:
        return numbered("V", "V", node)

    def symbol(self, measure: str, index: int | None = None) -> Expr:
        return CYCLE_RATE if (measure, index) == ("throughput", None) else super().symbol(measure, index)

    def _write_visits(self) -> None:
        reference = self.network.reference
        note = say(
            "A cycle runs from one departure from node {} to the same customer's next, and holds {} visits "
            "to node {} on average.",
            *(str(reference + 1), named("V_i", "V_i"), NODE),
        )
        reason = "Traffic equations: a customer leaves a node as often as it enters."
        solving = say("They fix only the ratios; solve them with {}.", sympy.Eq(self.flow(reference), 1))
        self.write_flows(reason, note, solving, unit=reference)

    def _write_demands(self) -> None:
        self.need("traffic", "nodes")
        for node in self.nodes:
            reason = "The service that a node gives one customer in a cycle."
            self.conclude(reason, demand(node), Quotient(self.flow(node), self.mu[node]))

    @cached_property
    def _demands(self) -> tuple[FracField, list[FracElement]]:
        """A field for exact arithmetic, and the demands in it: fractions as they are, others by letter."""
        demands = [demand(node) for node in self.nodes]
        field, *generators = sympy.field(demands, sympy.QQ)
        values = [self.values[each] for each in demands]
        return field, [field(v) if v.is_Rational else g for v, g in zip(values, generators, strict=True)]

    def _conclude_in_demands(
        self, reason: str, quantity: Expr, *forms: Expr, found: FracElement, named_sums: Expr
    ) -> None:
        """Conclude with a result in the demands, which is shorter than one in the parameters."""
        result = found.as_expr()
        if _is_lengthy(found):
            self.write(reason, quantity, *forms, named_sums)
            self.values[quantity], self.definitions[quantity] = self.value(result), named_sums
            return
        if result.free_symbols:
            printable = self.shown(result)
            fits = printable.is_Add or width(printable) <= PAGE - 5
            forms = (*forms, printable if fits else self.breakable(reason, result))
        self.conclude(reason, quantity, *forms, value=self.value(result))
        if not result.free_symbols:
            shown = self.shown(result)
            # Little's law is a better formula than a fraction of a hundred digits.
            self.define(quantity, named_sums if forms and is_rounded(shown) else shown)

    # ---- Mean value analysis.

    def _write_mva(self) -> None:
        self.need("demands")
        rules: list[tuple[Expr, Expr]] = []

        def rule(reason: str, quantity: Expr, formula: Expr, note: str = "") -> None:
            rules.append((quantity, release(formula)))
            self.write(reason, quantity, formula, where=(S.One <= n) & (n <= self.population), note=note)

        note = say(
            "With {} customers in the network, an arrival at a node finds it as it is on average with {}. It "
            "waits for everyone there, unless there is a server for each customer. {} is its time at node {} "
            "in one cycle, and {} the mean number there.",
            *(n, n - 1, residence(NODE, n), NODE, length(NODE, n)),
        )
        for node in self.nodes:
            queueing = self.network.servers[node] == 1
            found = Terms(1, length(node + 1, n - 1)) if queueing else S.One
            reason = "The arrival theorem, quoted and not derived."
            rule(reason, residence(node + 1, n), demand(node) * found, note)
        each_node = [residence(node + 1, n) for node in self.nodes]
        whole = sympy.Sum(residence(NODE, n), (NODE, 1, len(each_node))) if len(each_node) > 4 else None
        reason = "Little's law, for a whole cycle."
        rule(reason, letters.cycle_rate(n), Quotient(n, whole or Terms(*each_node)))
        for node, time in zip(self.nodes, each_node, strict=True):
            law = LittlesLaw(length(node + 1, n), letters.cycle_rate(n), time, "each node")
            rule(law.reason, law.number, law.for_number)
        self._run([(quantity, formula.doit()) for quantity, formula in rules])

    def _run(self, rules: list[tuple[Expr, Expr]]) -> None:
        """Apply the rules just written for one customer, then two, and so on."""
        field, demands = self._demands
        self._means = {length(node + 1, 0): field.zero for node in self.nodes}
        self._means |= {demand(node): demands[node] for node in self.nodes}
        printing = True
        for count in range(1, self.population + 1):
            rounds = [sympy.Tuple(*rule).xreplace({n: S(count)}) for rule in rules]
            for quantity, formula in rounds:
                self._means[quantity] = _in_field(formula, self._means, field)
            if not printing or (self.population > _MOST_ROUNDS_SHOWN and 2 < count < self.population):
                continue
            if any(_is_lengthy(self._means[each]) for each, _ in rounds):
                printing = False
                continue
            shown = [(each, self.shown(self._means[each].as_expr())) for each, _ in rounds]
            printing = all(width(value) <= PAGE - 6 for _, value in shown)
            skipped = count == self.population > _MOST_ROUNDS_SHOWN
            repeat = say("Repeat up to {}." if skipped else "Repeat with {}.", sympy.Eq(n, count))
            reason = "One customer finds every node empty." if count == 1 else repeat
            for quantity, value in shown if printing else ():
                self.write(reason, quantity, value)

    # ---- Convolution.

    def weight_formula(self, node: int, count: Expr, *, queueing: bool) -> Expr:
        """The weight of `count` at a node, with everyone in service or else with every server busy."""
        servers, power = self.network.servers[node], demand(node) ** count
        if not queueing:
            return Quotient(power, Factorial(count))
        return Quotient(power, Factors(Factorial(servers), servers ** (count - servers)))

    def _write_product_form(self) -> None:
        self.need("demands")
        reason = "The Gordon–Newell theorem, quoted and not derived."
        note = say(
            "Each node weights its states as a birth–death chain does, and {} is the total weight of the "
            "ways to place {} customers.",
            *(constant(n), n),
        )
        product = sympy.Product(weight(NODE, present(NODE)), (NODE, 1, self.network.size))
        self.write(reason, self.joint, Factors(Quotient(1, constant(self.population)), product), note=note)
        for node, servers in enumerate(self.network.servers):
            cases = {True: S.true} if servers == 1 else {False: S.true}
            if 1 < servers < self.population:
                cases = {False: n <= servers, True: n > servers}
            for queueing, where in cases.items():
                formula = self.weight_formula(node, n, queueing=queueing)
                self.write(reason, weight(node + 1, n), formula, where=where)

    def _weights(self, node: int) -> list[FracElement]:
        field, demands = self._demands
        formulas = (
            self.weight_formula(node, S(count), queueing=bool(count > self.network.servers[node]))
            for count in range(self.population + 1)
        )
        return [_in_field(release(each), {demand(node): demands[node]}, field) for each in formulas]

    def _convolved(self, nodes: Sequence[int]) -> list[FracElement]:
        field = self._demands[0]
        totals = [field.one] + [field.zero] * self.population
        for weights in map(self._weights, nodes):
            totals = [
                sum((weights[k] * totals[count - k] for k in range(count + 1)), field.zero)
                for count in range(self.population + 1)
            ]
        return totals

    def _write_convolution(self) -> None:
        self.need("pi")
        size, reason = self.network.size, "Add the nodes one at a time."
        same = sympy.Eq(constant(n), constant(size, n), evaluate=False)
        note = say("{} counts only the first {} nodes, so {}.", constant(NODE, n), NODE, same)
        self.write(reason, constant(1, n), weight(1, n), note=note)
        adding = sympy.Sum(Factors(weight(NODE, _STEP), constant(NODE - 1, n - _STEP)), (_STEP, 0, n))
        if size > 1:
            self.write(reason, constant(NODE, n), adding, where=NODE >= 2)
        self._constants = self._convolved(self.nodes)
        for count in (self.population - 1, self.population):
            last_sum = adding.xreplace({NODE: S(size), n: S(count)})
            found = self._constants[count]
            self._conclude_in_demands(
                "Carry out the sums.", constant(count), found=found, named_sums=last_sum
            )

    # ---- Measures.

    def _write_throughput(self) -> None:
        count = self.population
        if self.by_means:
            self.need("mva")
            times = [residence(node + 1, count) for node in self.nodes]
            self.values |= {time: self.value(self._means[time].as_expr()) for time in times}
            last, little = letters.cycle_rate(count), Quotient(count, Terms(*times))
            reason = f"Carry the recursion up to the population, {count}."
            self._conclude_in_demands(reason, CYCLE_RATE, last, found=self._means[last], named_sums=little)
            return
        self.need("convolution")
        reason = "Average the rate of departures from the reference node."
        note = "A state's weight times that rate is the weight of the state with one customer fewer there."
        self.conclude(reason, CYCLE_RATE, Quotient(constant(count - 1), constant(count)), note=note)

    def _write_lengths(self) -> None:
        self.need("throughput")
        count = self.population
        if self.by_means:
            for node in self.focus:
                last, reason = length(node + 1, count), "Read off the mean number present."
                number, little = self.symbol("L", node), CYCLE_RATE * residence(node + 1, count)
                self._conclude_in_demands(reason, number, last, found=self._means[last], named_sums=little)
            return
        share = Quotient(Factors(weight(NODE, n), letters.without(NODE, count - n)), constant(count))
        note = say(
            "{} is the same convolution as {}, without node {}.", letters.without(NODE, n), constant(n), NODE
        )
        self.write(say("Add the states with {} at node {}.", n, NODE), marginal(NODE, n), share, note=note)
        for node in self.focus:
            weights, others = self._weights(node), self._convolved([at for at in self.nodes if at != node])
            mean = sum(k * weights[k] * others[count - k] for k in range(count + 1)) / self._constants[count]
            average = sympy.Sum(Factors(n, marginal(node + 1, n)), (n, 1, count))
            little = Factors(self.symbol("throughput", node), self.symbol("W", node))
            reason = "Average the number at a node."
            self._conclude_in_demands(reason, self.symbol("L", node), average, found=mean, named_sums=little)

    def _write_consequence(self, measure: str) -> None:
        reason, needs = _CONSEQUENCES[measure]
        self.need(*needs)
        for node in self.focus:
            if measure == "utilization" and self.network.is_delay(node):
                continue
            of, service = partial(self.symbol, index=node), Quotient(1, self.mu[node])
            formula = {
                "throughput": Factors(self.flow(node), CYCLE_RATE),
                "utilization": Quotient(of("throughput"), Factors(self.network.servers[node], self.mu[node])),
                "W": Quotient(of("L"), of("throughput")) if self.values[self.flow(node)] != 0 else service,
                "Wq": Terms(of("W"), -1 / self.mu[node]),
                "Lq": Factors(of("throughput"), of("Wq")),
            }[measure]
            nobody_waits = measure in ("Wq", "Lq") and self.network.servers[node] >= self.population
            self.conclude(reason, of(measure), S.Zero if nobody_waits else formula)

    def _write_cycle(self, time: str, number: str) -> None:
        self.need("throughput")
        if number == "Lq":
            self.need(number)
        count = self.symbol(number) if number == "Lq" else self.population
        gives = f"the mean {'length of' if time == 'W' else 'wait in'} a cycle"
        LittlesLaw(sympy.S(count), CYCLE_RATE, self.symbol(time), gives=gives).write_time(self)

    def reference(self, at: Callable[[Expr], mpf]) -> Iterator[dict[object, object]]:
        yield enumerated(self, at)


_CONSEQUENCES = {
    "throughput": ("A node sees its visits in every cycle.", ["throughput"]),
    "utilization": ("Divide the flow by what the servers could complete.", ["node_throughput"]),
    "W": ("Little's law gives the time at a node, per visit.", ["node_L", "node_throughput"]),
    "Wq": ("Take away the service to leave the wait.", ["node_W"]),
    "Lq": ("Little's law, for a node's queue alone.", ["node_Wq"]),
}


def _is_lengthy(found: FracElement) -> bool:
    return len(found.numer) + len(found.denom) > _MOST_TERMS_SHOWN


def _in_field(formula: Expr, known: dict[Expr, FracElement], field: FracField) -> FracElement:
    if formula in known or formula.is_Rational:
        return known[formula] if formula in known else field(formula)
    if formula.is_Pow:
        return _in_field(formula.base, known, field) ** int(formula.exp)
    result, *others = (_in_field(part, known, field) for part in formula.args)
    for other in others:
        result = result + other if formula.is_Add else result * other
    return result
