"""Word problems about birth–death queues."""

from dataclasses import replace
from fractions import Fraction

from qsym._exercises.drawing import POOLS, Draw, Scene, scene
from qsym._exercises.problem import NumberProblem, Problem, measured, rounded, shortened
from qsym._families.birth_death.model import BirthDeath
from qsym._families.kendall import queue
from qsym._model.model import Model

_QUESTIONS = {
    "L": ("How many {}s are present on average, counting any being served?", ""),
    "Lq": ("How many {}s are waiting on average, not counting any being served?", ""),
    "W": ("How long does a {} stay on average, service included?", "minutes"),
    "Wq": ("How long does a {} wait on average before service starts?", "minutes"),
    "p_wait": ("What is the probability that a {} has to wait?", ""),
    "p_block": ("What is the probability that a {} is turned away?", ""),
    "p_abandon": ("What is the probability that a {} gives up?", ""),
}


def ask(at: Scene, model: Model, measure: str, story: str, hint: str, more: str = "") -> NumberProblem:
    """A problem made of a story and the standard question for a measure. `more` extends the approach."""
    question, unit = _QUESTIONS[measure]
    approach = f"{at.approach(model.name)} {more}".strip()
    return measured(model, measure, f"{story} {question.format(at.customer)}", hint, approach, unit)


def _model(notation: str, at: Scene, **values: object) -> BirthDeath:
    return queue(notation, lam=at.lam, mu=at.mu, **values)


def birth_death(draw: Draw) -> Problem:
    place = draw.one(["a food stall", "a key-cutting kiosk", "a flower stand"])
    first, fall, slow = draw.between(8, 14), draw.between(2, 3), draw.between(5, 9)
    births, fast = [first, first - fall, first - 2 * fall], slow + draw.between(2, 5)
    return measured(
        BirthDeath(birth=births, death=[slow, fast, fast]),
        "L",
        f"With 0, 1 and 2 customers at {place}, new ones join at rates of {births[0]}, {births[1]} and "
        f"{births[2]} an hour; with 3 there, nobody joins. The owner serves at a rate of {slow} an hour when "
        f"nobody is waiting, and {fast} an hour otherwise. All times are exponential. How many customers "
        "are there on average?",
        "Draw the four states, and balance the two flows across each of the three cuts.",
        "The number of customers is a birth–death chain. Measure time in hours.",
    )


def mm1(draw: Draw) -> Problem:
    at = scene(draw, 1)
    hint = "Turn the mean service time into a rate, and find the load. Little's law links numbers and times."
    return ask(at, _model("M/M/1", at), draw.one(["L", "Lq", "W", "Wq"]), at.story, hint)


def erlang_c(draw: Draw) -> Problem:
    at = scene(draw, draw.between(2, 5))
    hint = "Find the probability of an empty system first. An arrival waits whenever every server is busy."
    story = f"{at.story} Everyone joins one queue."
    return ask(at, _model("M/M/c", at, c=at.servers), draw.one(["p_wait", "Wq", "Lq"]), story, hint)


def _fewest(
    at: Scene, model: Model, size: str, measure: str, percent: int, question: str, hint: str
) -> Problem:
    """A problem that asks for the fewest servers or places that keep a probability within a target."""
    best = int(model.smallest(size, at_most={measure: percent / 100}))
    enough, short = (model.subs(**{size: count}) for count in (best, best - 1))
    failure = f"it is {short.evaluate()[measure]:.5g}" if short.stability else "the queue is unstable"
    return NumberProblem(
        question,
        hint,
        f"{at.approach(model.name)} Try each {size} in turn. Here is the working for {size} = {best}.",
        lambda: enough.derive(measure),
        best,
        reckoning=f"So with {size} = {best} the probability is {enough.evaluate()[measure]:.5g}, which "
        f"is within {percent}%. With {size} = {best - 1} {failure}.",
        slips={"That misses the target.": best - 1, "That meets the target, but so does less.": best + 1},
    )


def staffing(draw: Draw) -> Problem:
    at, percent = scene(draw, draw.between(3, 5)), draw.one([5, 10, 15, 30])
    question = (
        f"{at.arrivals} {at.service} Everyone joins one queue. What is the least number of "
        f"{at.server}s with which at most {percent}% of the {at.customer}s have to wait?"
    )
    hint = "Start from the first whole number above the offered load λ/μ, and use Erlang's C formula."
    return _fewest(at, _model("M/M/c", at), "c", "p_wait", percent, question, hint)


def finite_room(draw: Draw) -> Problem:
    at, places = scene(draw, draw.between(1, 3), 70, 130), draw.between(2, 4)
    story = f"{at.story} At most {places} can wait, and anyone who finds no place is turned away."
    measure = draw.one(["p_block", "W", "Lq"])
    story += " Consider only those who get in." if measure == "W" else ""
    hint = "The room K counts those in service too. In Little's law, use the rate of those who get in."
    room = at.servers + places
    model = _model("M/M/c/K", at, c=at.servers, K=room)
    problem = ask(at, model, measure, story, hint, f"The room is K = {at.servers} + {places} = {room}.")
    if measure != "W":
        return problem
    slip = {"Little's law needs the rate of those who get in.": 60 * model.evaluate().L / at.lam}
    return replace(problem, slips={**slip, **problem.slips})


def room_size(draw: Draw) -> Problem:
    at, percent = scene(draw, 1), draw.one([1, 2, 3, 5])
    question = (
        f"{at.story} Anyone who finds the room full is turned away. What is the least room, counting the "
        f"{at.customer} in service, with which at most {percent}% are turned away?"
    )
    hint = "Use the probability that M/M/1/K is full, and not a tail probability of M/M/1."
    return _fewest(at, _model("M/M/1/K", at), "K", "p_block", percent, question, hint)


def erlang_b(draw: Draw) -> Problem:
    at = scene(draw, draw.between(3, 6), 50, 110, settings=POOLS)
    story = f"{at.story} Nobody waits: a {at.customer} who finds every {at.server} taken is turned away."
    hint = "The states stop at the number of servers. Poisson arrivals see the time averages."
    return ask(at, _model("M/M/c/c", at, c=at.servers), "p_block", story, hint)


def machine_repair(draw: Draw) -> Problem:
    place, machine = draw.one(
        [("A mill", "loom"), ("A print shop", "printer"), ("A quarry", "truck"), ("A warehouse", "robot")]
    )
    count, life, repair = draw.between(3, 6), draw.one([20, 25, 30, 40, 50]), draw.between(2, 6)
    measure, question, unit = draw.one(
        [
            ("W", f"For how long is a broken {machine} out of action on average?", "hours"),
            ("L", f"How many {machine}s are out of action on average?", ""),
            ("utilization", "For what share of the time is the technician busy?", ""),
        ]
    )
    return measured(
        queue("M/M/1/N/N", lam=Fraction(1, life), mu=Fraction(1, repair), N=count),
        measure,
        f"{place} has {count} {machine}s and one technician. A {machine} runs for {life} hours on average "
        f"before it breaks down, and a repair takes {repair} hours on average. Both times are exponential. "
        f"{question}",
        f"Let the state be the number of broken {machine}s. Only those that are running can break down.",
        f"This is the machine repair model with N = {count}. In hours, λ = 1/{life} and μ = 1/{repair}.",
        unit,
    )


def erlang_a(draw: Draw) -> Problem:
    at = scene(draw, draw.between(2, 4), 80, 120)
    patience = at.minutes * draw.between(1, 2)
    story = (
        f"{at.story} A waiting {at.customer} gives up after an exponential time with mean {patience} "
        "minutes, unless service has started by then."
    )
    hint = "Everyone waiting adds θ to the death rate. Add up the weights until they no longer matter."
    theta = Fraction(60, patience)
    model = _model("M/M/c+M", at, c=at.servers, theta=theta)
    return ask(at, model, "p_abandon", story, hint, f"Each gives up at rate θ = 60/{patience} = {theta}.")


def waiting_percentile(draw: Draw) -> Problem:
    at, percent = scene(draw, draw.between(1, 3), 60, 90), draw.one([90, 95, 99])
    model = _model("M/M/c", at, c=at.servers)
    hours, values = float(model.waiting_time().ppf(percent / 100)), model.evaluate()
    tail, spare = (100 - percent) / 100, at.servers * at.mu - at.lam
    return NumberProblem(
        f"{at.story} Service is in order of arrival, from one queue. What wait before service is exceeded "
        f"by only {100 - percent}% of all the {at.customer}s?",
        "Some do not wait at all. For the others the wait is exponential, with the spare capacity as its "
        "rate.",
        at.approach(model.name),
        lambda: shortened(
            model.derive("waiting_time"), "wait_transform", "wait_moments", "variance", "numbers"
        ),
        60 * hours,
        "minutes",
        f"Here the probability of waiting is {values.p_wait:.5g}, q = {tail} and the spare capacity is "
        f"{spare} an hour. With natural logarithms, the wait is log({values.p_wait:.5g}/{tail})/{spare} = "
        f"{hours:.5g} hours.",
        {"That is the mean wait.": 60 * values.Wq},
    )


def busy_period(draw: Draw) -> Problem:
    at = scene(draw, 2)
    model = _model("M/M/2", at)
    both, either = (60 * float(model.busy_period(kind).mean()) for kind in ("full", "partial"))
    return NumberProblem(
        f"{at.story} A {at.customer} arrives and finds nobody else there. How long is it on average until "
        f"both {at.server}s are next idle together?",
        "Idle and busy spells alternate. You know the mean idle spell, and the share of time that is idle.",
        at.approach(model.name),
        lambda: shortened(model.derive("busy_period"), "density"),
        either,
        "minutes",
        "The question asks for the mean passage from state 1 to state 0. Multiply it by 60 for minutes.",
        {f"That is the mean length of a spell in which both {at.server}s are busy.": both},
    )


def halfin_whitt(draw: Draw) -> Problem:
    place, server = draw.one([("an airline", "agent"), ("a tax office", "adviser"), ("a bank", "agent")])
    root, minutes = draw.between(8, 20), draw.one([3, 4, 5, 6])
    servers, spare = root**2, draw.rate(root, 30, 150)
    lam = (servers - spare) * 60 // minutes
    model = queue("M/M/c", lam=lam, mu=60 // minutes, c=servers)
    exact = model.evaluate().p_wait
    return NumberProblem(
        f"Calls reach {place} as a Poisson process, {lam} an hour, and share one queue for {servers} "
        f"{server}s. A call takes an exponential time with mean {minutes} minutes. Use the Halfin–Whitt "
        "approximation, in which β is the product of 1 − ρ and the square root of the number of servers, "
        "to estimate the probability that a caller has to wait.",
        "Find ρ and then β. The limit needs the standard normal density and distribution function at β.",
        f"The model is M/M/c, with c = {servers} and an offered load of a = {lam} × {minutes}/60 = "
        f"{servers - spare}.",
        lambda: shortened(model.derive("heavy_traffic"), "conventional", "many-servers"),
        model.heavy_traffic("halfin-whitt").p_wait,
        reckoning=f"Put β = {spare}/{root} into the limit of the probability of waiting. That is an "
        f"approximation: Erlang's C formula gives {rounded(exact)}.",
        slips={"That is the exact probability; the question asks for the approximation.": exact},
    )
