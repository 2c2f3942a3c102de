"""Priorities in M/G/1, by adding up what an arrival has to wait for."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import mpmath
import sympy
from mpmath import mpf
from sympy import Expr, S

from qsym._algebra.held import Factors, Quotient, Terms, release
from qsym._derivation.littles_law import LittlesLaw
from qsym._derivation.residual_time import LENGTHS, RESIDUAL, moment_symbol, write_residual
from qsym._derivation.steps import say
from qsym._derivation.tidying import tidy
from qsym._derivation.value_worksheet import ValueSheet, numbered
from qsym._derivation.worksheet import solved
from qsym._families.priority.definition import Classes

_LETTERS = {"load": ("ρ", r"\rho"), "above": ("σ", r"\sigma"), "residual": ("R", "R"), "work": ("V", "V")}
_TOTALS = {"throughput": "rates", "utilization": "shares", "L": "numbers present", "Lq": "numbers waiting"}
Stream = tuple[mpf, mpf, mpf]
"""The throughput of a class, and the mean and variance of its service time."""


class PrioritySheet(ValueSheet):
    part = "class"

    def __init__(self, classes: Classes, focus: Sequence[int], decimals: bool) -> None:
        super().__init__(classes, focus, decimals)
        self.classes = classes
        self.arrival_symbols = sympy.Tuple(*classes.arrivals).free_symbols
        self.everyone = range(len(classes.arrivals))
        # Under preemption nobody feels the classes below.
        self.felt = range(max(focus) + 1) if classes.preemptive else self.everyone
        self.rate: dict[int, Expr] = {}
        self.mean: dict[int, Expr] = {}
        self.second: dict[int, Expr] = {}
        self.solvers |= {
            "classes": self._write_classes,
            "load": self._write_loads,
            "residual": self._write_residual,
            "class_throughput": self._write_throughputs,
            "class_utilization": self._write_shares,
            "class_Wq": partial(self._write_other, "Wq", "W") if classes.preemptive else self._write_waits,
            "class_W": self._write_preempted if classes.preemptive else partial(self._write_other, "W", "Wq"),
            **{f"class_{number}": partial(self._write_little, number) for number in ("L", "Lq")},
            **{name: partial(self._write_total, name) for name in _TOTALS},
            **{time: partial(self._write_average, time) for time in ("W", "Wq")},
        }

    def symbol(self, measure: str, index: int | None = None) -> Expr:
        if index is None or measure not in _LETTERS:
            return super().symbol(measure, index)
        if measure == "above" and index <= 0:
            return self.symbol("load", 0) if index == 0 else S.Zero
        shared = measure == "residual" and not self.classes.preemptive
        return RESIDUAL if shared else numbered(*_LETTERS[measure], index)

    def _write_classes(self) -> None:
        reason = "The classes, highest first: their arrival rates and the moments of their service times."
        for k in self.felt:
            service = self.classes.services[k]
            self.rate[k] = self.given(reason, numbered("λ", r"\lambda", k), self.classes.arrivals[k])
            self.mean[k] = self.given(reason, moment_symbol(1, "S", str(k + 1)), service.mean)
            self.second[k] = self.given(reason, moment_symbol(2, "S", str(k + 1)), service.second_moment)

    def _write_loads(self) -> None:
        self.need("classes")
        reason = "The load of each class, and of it together with those above."
        note = "A class has a steady state if that total is below 1."
        if self.classes.preemptive:
            note += " The classes below it give way at once, so nothing that concerns it counts them."
        for k in self.felt:
            self.conclude(reason, self.symbol("load", k), Factors(self.rate[k], self.mean[k]), note=note)
        for k in self.felt[1:]:
            self.conclude(
                reason, self.symbol("above", k), Terms(self.symbol("above", k - 1), self.symbol("load", k))
            )

    def _write_throughputs(self) -> None:
        self.need("load")
        stable = self.classes.stable
        reason = "A class with a steady state is served as fast as it arrives."
        if stable < len(self.felt):
            reason = say(
                "{} Class {} is overloaded and takes all the time that is left.", reason, str(stable + 1)
            )
        for k in self.felt:
            left = Quotient(Terms(1, -self.symbol("above", k - 1)), self.mean[k])
            rate = self.rate[k] if k < stable else left if k == stable else S.Zero
            self.conclude(reason, self.symbol("throughput", k), rate)

    def _write_shares(self) -> None:
        self.need("class_throughput")
        for k in self.focus:
            share = Factors(self.symbol("throughput", k), self.mean[k])
            reason = "The share of the server's time that a class takes."
            self.conclude(reason, self.symbol("utilization", k), share)

    def _streams(self) -> dict[int, tuple[Expr, Expr]]:
        """The rate at which services start, and their second moment, for each class that is served."""
        stable, preemptive = self.classes.stable, self.classes.preemptive
        rates = {k: self.rate[k] for k in self.felt if k < stable}
        if not preemptive:
            self.need("class_throughput")
            rates |= {stable: self.symbol("throughput", stable)} if stable in self.felt else {}
        return {k: (rate, self.second[k] if self.value(rate) != 0 else S.Zero) for k, rate in rates.items()}

    def _write_residual(self) -> None:
        self.need("load")
        streams, first = self._streams(), self.symbol("residual", 0)
        felt = [streams[0]] if self.classes.preemptive else list(streams.values())
        self.evaluate(
            first, write_residual(self, [each for each in felt if each[1] != 0] or felt, residual=first)
        )
        for k in list(streams)[1:] if self.classes.preemptive else ():
            reason = "A class feels only its own services and those of the classes above."
            more = Terms(self.symbol("residual", k - 1), Quotient(Factors(*streams[k]), 2))
            self.conclude(reason, self.symbol("residual", k), more)

    def _finite(self, classes: Sequence[int]) -> list[int]:
        stable = (k for k in classes if k < self.classes.stable)
        return [k for k in stable if self.values[self.symbol("residual", k)] is not S.Infinity]

    def _write_infinite(self, measure: str, finite: Sequence[int]) -> None:
        for k in (k for k in self.focus if k not in finite):
            reason = "A service time with an infinite second moment makes the mean wait infinite."
            if k >= self.classes.stable:
                reason = "With the classes above, the load is 1 or more, so the queue grows without bound."
            self.conclude(reason, self.symbol(measure, k), value=S.Infinity)

    def _write_waits(self) -> None:
        self.need("residual")
        finite = self._finite(range(max(self.focus) + 1))
        wait, load, above = (partial(self.symbol, name) for name in ("Wq", "load", "above"))
        # Each term is a number of customers of some class, which a wait times that class's rate makes.
        ahead = {k: [*((i, i) for i in range(k + 1)), *((i, k) for i in range(k))] for k in finite}
        for k, groups in ahead.items():
            counts = (
                self.symbol("Lq", i) if i == by else Factors(self.rate[i], wait(by)) for i, by in groups
            )
            work = (Factors(count, self.mean[i]) for count, (i, _) in zip(counts, groups, strict=True))
            note = (
                "It waits for the service in progress, whatever its class, for everyone already waiting "
                "in its own class or above, and for the higher classes that arrive meanwhile."
            )
            self.write("Add up what an arrival waits for.", wait(k), Terms(RESIDUAL, *work), note=note)
        equations = []
        for k, groups in ahead.items():
            in_loads = Terms(RESIDUAL, *(Factors(load(i), wait(by)) for i, by in groups))
            self.write("Little's law turns each number waiting into a rate times a wait.", wait(k), in_loads)
            differences = {load(i): above(i) - above(i - 1) for i in range(k + 1)}
            equations.append(sympy.expand(release(in_loads).xreplace(differences) - wait(k)))
        for k in finite[:1]:
            self.conclude("Solve for the highest class.", wait(k), tidy(solved(equations[0], wait(k))))
        for k in finite[1:]:
            ratio = tidy(solved(equations[k] - equations[k - 1], wait(k)) / wait(k - 1))
            closed = tidy(ratio * self.definitions[wait(k - 1)])
            reason = "Subtract each equation from the next, and solve."
            self.conclude(reason, wait(k), ratio * wait(k - 1), closed)
        self._write_infinite("Wq", finite)

    def _write_preempted(self) -> None:
        self.need("residual")
        residual, work, time, above = (
            partial(self.symbol, name) for name in ("residual", "work", "W", "above")
        )
        finite = self._finite(self.focus)
        for quantity, terms, reason, note in (
            (
                work,
                lambda k: Terms(residual(k), Factors(above(k), work(k))),
                "Find the work that an arrival meets in its own class and above.",
                "The order of service does not change that work, so take it as first come, first served. "
                "Then the work is also the wait, and Little's law gives the part of it that has not started.",
            ),
            (
                time,
                lambda k: Terms(work(k), self.mean[k], Factors(above(k - 1), time(k))),
                "Add up the time that an arrival stays.",
                "It stays for the work that it finds, for its own service, and for all the higher classes "
                "that arrive before it leaves.",
            ),
        ):
            for k in finite:
                self.write(reason, quantity(k), terms(k), note=note)
            for k in finite:
                self.conclude("Solve.", quantity(k), tidy(solved(terms(k) - quantity(k), quantity(k))))
        self._write_infinite("W", finite)

    def _write_other(self, measure: str, known: str) -> None:
        self.need(f"class_{known}")
        reason = (
            "Add the service." if measure == "W" else "Take away the service; interruptions count as waiting."
        )
        for k in self.focus:
            service = self.mean[k] if measure == "W" else -self.mean[k]
            self.conclude(reason, self.symbol(measure, k), Terms(self.symbol(known, k), service))

    def _write_little(self, number: str) -> None:
        time = number.replace("L", "W")
        self.need(f"class_{time}")
        part = "each class" if number == "L" else "those waiting in each class"
        for k in self.focus:
            law = LittlesLaw(self.symbol(number, k), self.rate[k], self.symbol(time, k), part)
            law.write_number(self, absent=self.classes.arrivals[k] == 0)

    def _write_total(self, measure: str) -> None:
        self.need(f"class_{measure}")
        reason = f"Add the classes' {_TOTALS[measure]}."
        self.conclude(reason, self.symbol(measure), Terms(*(self.symbol(measure, k) for k in self.everyone)))

    def _write_average(self, time: str) -> None:
        number = time.replace("W", "L")
        self.need(number, "throughput")
        gives = f"the mean {'stay' if time == 'W' else 'wait'} over all classes"
        law = LittlesLaw(self.symbol(number), self.symbol("throughput"), self.symbol(time), gives=gives)
        law.write_time(self)

    def reference(self, at: Callable[[Expr], mpf]) -> Iterator[dict[object, object]]:
        found = _reference_values(self.classes, at)
        yield {**LENGTHS, **{self.symbol(*key): value for key, value in found.items()}}


# ---- The lines are tested against means that come from the transforms of the waits.


def _reference_values(classes: Classes, at: Callable[[Expr], mpf]) -> dict[tuple[str, int | None], mpf]:
    given = [
        (at(rate), at(s.mean), at(s.variance))
        for rate, s in zip(classes.arrivals, classes.services, strict=True)
    ]
    found: dict[tuple[str, int | None], mpf] = {}
    with mpmath.workdps(4 * mpmath.mp.dps):
        served: list[Stream] = []
        for k, (rate, mean, variance) in enumerate(given):
            spare = _idle(served) / mean if k <= classes.stable else 0
            served.append((rate if k < classes.stable else spare, mean, variance))
        for k, (rate, mean, _) in enumerate(given):
            above, lower = served[:k], [] if classes.preemptive else served[k + 1 :]
            wait = mpmath.inf
            if k < classes.stable:
                wait = _first_wait(above, [served[k]], lower)
                if classes.preemptive:
                    # Each interruption is a busy period of the classes above.
                    wait += mean * (_stretched(above, _small()) / _small() - 1) if wait < mpmath.inf else 0
                    found["work", k] = _first_wait([], served[: k + 1], [])
                    found["residual", k] = found["work", k] * _idle(served[: k + 1])
                elif not k:
                    found["residual", 0] = wait * _idle(served[:1])
            own = {"Wq": wait, "W": wait + mean, "load": rate * mean, "above": 1 - _idle(given[: k + 1])}
            own |= {"Lq": rate * wait if rate else 0, "L": rate * (wait + mean) if rate else 0}
            own |= {"throughput": served[k][0], "utilization": served[k][0] * mean}
            found |= {(name, k): value for name, value in own.items()}
    for name in ("throughput", "utilization", "L", "Lq"):
        found[name, None] = mpmath.fsum(found[name, k] for k in range(len(given)))
    for name in ("W", "Wq"):
        weighted = mpmath.fsum(rate * found[name, k] for k, (rate, _, _) in enumerate(given) if rate)
        found[name, None] = weighted / mpmath.fsum(rate for rate, _, _ in given)
    return found


def _small() -> mpf:
    """An argument so small that a difference quotient there gives a transform's derivative at 0."""
    return mpf(10) ** -(mpmath.mp.dps // 3)


def _idle(streams: Sequence[Stream]) -> mpf:
    return 1 - mpmath.fsum(rate * mean for rate, mean, _ in streams)


def _exponent(streams: Sequence[Stream], s: mpf) -> mpf:
    """Σ rate (1 − E[exp(−sS)]), for gamma laws with the given moments."""
    return -mpmath.fsum(
        rate
        * mpmath.expm1(-(mean**2) / variance * mpmath.log1p(s * variance / mean) if variance else -s * mean)
        for rate, mean, variance in streams
        if rate
    )


def _stretched(above: Sequence[Stream], s: mpf) -> mpf:
    """A transform's argument once the higher classes' busy periods are added (Kendall's equation)."""
    root = s / _idle(above)
    for _ in range(4):
        root -= (root - s - _exponent(above, root)) / _idle(above)
    return root


def _first_wait(above: Sequence[Stream], own: Sequence[Stream], lower: Sequence[Stream]) -> mpf:
    """The mean time until service first starts, as the slope of its transform."""
    everyone = [*above, *own, *lower]
    if any(rate and mpmath.isinf(variance) for rate, _, variance in everyone):
        return mpmath.inf
    s = _small()
    root = _stretched(above, s)
    transform = (_idle(everyone) * root + _exponent(lower, root)) / (s - _exponent(own, root))
    return (1 - transform) / s
