"""Symmetric polling: the cycle time, and the mean wait from the pseudo-conservation law."""

from collections.abc import Callable, Iterator, Sequence

import mpmath
import sympy
from mpmath import mpf
from sympy import Expr, S

from qsym._algebra.held import Factors, Quotient, Terms, release
from qsym._algebra.letters import named
from qsym._algebra.measures import LOAD, SYMBOLS
from qsym._derivation.littles_law import LittlesLaw
from qsym._derivation.residual_time import LENGTHS, RESIDUAL, moment_symbol, write_residual
from qsym._derivation.steps import say
from qsym._derivation.tidying import tidy
from qsym._derivation.value_worksheet import ValueSheet
from qsym._derivation.worksheet import solved
from qsym._families.polling.definition import CYCLE_TIME, Ring

CYCLE, LEFT_BEHIND = CYCLE_TIME.symbol, named("M", "M")
ROUND, ROUND_SQUARED = moment_symbol(1, "Y"), moment_symbol(2, "Y")
_WAIT, _WALK, _SPREAD = SYMBOLS["Wq"], named("w", "w"), named("v", "v")


class PollingSheet(ValueSheet):
    def __init__(self, ring: Ring, focus: Sequence[int], decimals: bool) -> None:
        super().__init__(ring, focus, decimals)
        self.ring = ring
        self.solvers |= {
            "stations": self._write_stations,
            "load": self._write_load,
            "residual": self._write_residual,
            "cycle_time": self._write_cycle,
            "conservation": self._write_conservation,
            "Wq": self._write_wait,
            "utilization": self._write_utilization,
            "throughput": self._write_throughput,
            "W": self._write_stay,
            "L": lambda: self._write_little("L", "W"),
            "Lq": lambda: self._write_little("Lq", "Wq"),
        }

    def symbol(self, measure: str, index: int | None = None) -> Expr:
        return CYCLE if measure == "cycle_time" else super().symbol(measure, index)

    def _write_stations(self) -> None:
        ring, reason = self.ring, "The stations, the arrival rate at each, the service time and the walk."
        self.count = self.given(reason, named("N", "N", positive=True), ring.stations)
        self.rate = self.given(reason, named("λ", r"\lambda"), ring.rate)
        self.mean = self.given(reason, moment_symbol(1), ring.service.mean)
        self.second = self.given(reason, moment_symbol(2), ring.service.second_moment)
        self.walk = self.variance = S.Zero
        if ring.walk.mean != 0:
            self.walk = self.given(reason, _WALK, ring.walk.mean, say("A walk has mean {}.", _WALK))
        if ring.walk.variance != 0:
            self.variance = self.given(
                reason, _SPREAD, ring.walk.variance, say("A walk has variance {}.", _SPREAD)
            )

    def _write_load(self) -> None:
        self.need("stations")
        reason = "The load of all the stations together."
        self.conclude(reason, LOAD, Factors(self.count, self.rate, self.mean))

    def _write_residual(self) -> None:
        self.need("load")
        second = self.second if self.ring.rate != 0 else S.Zero
        self.evaluate(RESIDUAL, write_residual(self, [(Factors(self.count, self.rate), second)]))

    def _write_cycle(self) -> None:
        self.need("load")
        spent = Terms(Factors(self.count, self.walk), Factors(LOAD, CYCLE))
        note = "On average the server does in one cycle the work that arrives in one, whatever the policy."
        reason = "A cycle is one walk for each station, and the service on the way."
        self.write(reason, CYCLE, spent, note=note)
        self.conclude("Solve.", CYCLE, tidy(solved(spent - CYCLE, CYCLE)))

    def _write_left_behind(self) -> Expr:
        """The mean work at a station when the server leaves it."""
        share = Quotient(LOAD, self.count)
        visit = Quotient(Factors(LOAD, CYCLE), self.count)
        during_visit = Factors(share, visit)
        note, work = "It leaves only when the station is empty.", S.Zero
        if self.ring.policy == "gated":
            note, work = (
                say("That is the work that arrived in the visit, which lasts {}.", visit),
                during_visit,
            )
        elif self.ring.policy == "limited":
            serving = Factors(self.rate, CYCLE)
            note = say(
                "A share {} of the visits serve a message, and leave what arrived during its stay.", serving
            )
            work = Terms(Factors(share, self.rate, CYCLE, _WAIT), during_visit)
        reason = "Find the mean work that the server leaves behind at a station."
        self.write(reason, LEFT_BEHIND, work, note=note)
        return work

    def _write_conservation(self) -> None:
        """The part of the argument that is the same for every policy."""
        self.need("cycle_time", "residual")
        idle, count = Terms(1, -LOAD), self.count
        parts = [Quotient(Factors(LOAD, RESIDUAL), idle)]
        self._known = {CYCLE: self.definitions[CYCLE]}
        note: str = "With no walk the server never idles beside work, so the work waiting is that of M/G/1."
        if self.walk != 0:
            reason: str = say("Add the independent walks of one cycle into the time {}.", named("Y", "Y"))
            self._known[ROUND] = Factors(count, self.walk)
            self._known[ROUND_SQUARED] = Terms(count * self.variance, ROUND**2)
            self.conclude(reason, ROUND, self._known[ROUND])
            self.conclude(reason, ROUND_SQUARED, self._known[ROUND_SQUARED])
            parts += [
                Quotient(Factors(LOAD, ROUND_SQUARED), 2 * ROUND),
                Quotient(Factors(LOAD**2, Terms(count, -1), ROUND), Factors(2, count, idle)),
                Factors(count, LEFT_BEHIND),
            ]
            note = say(
                "The work waiting is that of M/G/1, plus what lies in the ring while the server walks. "
                "It leaves the mean work {} behind at each station.",
                LEFT_BEHIND,
            )
        self._work = Terms(*parts)
        reason = "The pseudo-conservation law, quoted and not derived."
        self.write(reason, Factors(LOAD, _WAIT), self._work, note=note)

    def _write_wait(self) -> None:
        self.need("cycle_time", "residual")
        if S.Infinity in (self.values[RESIDUAL], self.ring.walk.variance):
            reason = "A time with an infinite second moment makes the mean wait infinite."
            self.conclude(reason, _WAIT, value=S.Infinity)
            return
        self.need("conservation")
        known = self._known | ({LEFT_BEHIND: self._write_left_behind()} if self.walk != 0 else {})
        law = release(self._work) - LOAD * _WAIT
        for _ in range(2):
            law = release(law.xreplace(known))
        note = ""
        if self.ring.policy == "limited" and self.walk != 0:
            note = say(
                "A steady state needs {}: a station's arrivals in a cycle must be below 1.",
                sympy.Lt(Factors(self.rate, CYCLE), 1, evaluate=False),
            )
        reason = "Put these in, and solve for the wait."
        self.conclude(reason, _WAIT, self._laid_out(solved(law, _WAIT)), note=note)

    def _laid_out(self, wait: Expr) -> Expr:
        """Arrange the wait as the light-traffic term v/2w, plus one fraction collected in powers of w."""
        lightest = self.variance / (2 * self.walk) if self.variance != 0 else S.Zero
        top, bottom = sympy.fraction(sympy.factor(wait - lightest))
        if bottom.expand().as_coeff_Add()[0] < 0:
            top, bottom = -top, -bottom
        grouped = sympy.collect(top.expand(), self.walk) if self.walk != 0 else top
        scale, rest = sympy.primitive(bottom.expand())
        return Terms(lightest, Quotient(grouped, Factors(scale, rest)))

    def _write_utilization(self) -> None:
        self.need("load")
        self.conclude("The share of time spent serving is the load.", self.symbol("utilization"), LOAD)

    def _write_throughput(self) -> None:
        self.need("stations")
        self.conclude("Every message is served.", self.symbol("throughput"), Factors(self.count, self.rate))

    def _write_stay(self) -> None:
        self.need("Wq")
        self.conclude("Add the message's own service.", self.symbol("W"), Terms(_WAIT, self.mean))

    def _write_little(self, number: str, time: str) -> None:
        self.need(time)
        part = f"those {'present' if number == 'L' else 'waiting'} at all the stations"
        law = LittlesLaw(self.symbol(number), Factors(self.count, self.rate), self.symbol(time), part)
        law.write_number(self, absent=self.ring.rate == 0)

    def reference(self, at: Callable[[Expr], mpf]) -> Iterator[dict[object, object]]:
        """Find the wait without the conservation law, as a residual time plus whole services and walks."""
        ring = self.ring
        count, rate, mean = at(ring.stations), at(ring.rate), at(ring.service.mean)
        walk, variance = at(ring.walk.mean), at(ring.walk.variance)
        total, load = count * rate, count * rate * mean
        residual = total * at(ring.service.second_moment) / 2 if rate else mpmath.mpf(0)
        residual_walk = (1 - load) * (variance + walk**2) / (2 * walk) if walk else 0
        # Whole walks: to the message's station, once round if it has just missed the gate, and once round
        # for each message ahead of it there.
        walks = (count - 1) / 2 + (0 if ring.policy == "exhaustive" else load)
        per_wait = total * walk if ring.policy == "limited" else 0
        wait = (residual + residual_walk + walks * walk) / (1 - load - per_wait)
        cycle = walk * count / (1 - load)
        stays = {"exhaustive": 0, "gated": load * cycle / count, "limited": rate * cycle * (wait + mean)}
        measures = {"Wq": wait, "W": wait + mean, "Lq": total * wait, "L": total * wait + load}
        measures |= {"throughput": total, "utilization": load, "cycle_time": cycle}
        yield {
            **LENGTHS,
            **{self.symbol(name): value for name, value in measures.items()},
            **{LOAD: load, RESIDUAL: residual, LEFT_BEHIND: rate * mean * stays[ring.policy]},
            ROUND: count * walk,
            ROUND_SQUARED: count * (variance + walk**2) + count * (count - 1) * walk**2,
        }
