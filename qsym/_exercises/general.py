"""Word problems beyond birth and death: general laws, priorities, polling and networks."""

from dataclasses import replace
from fractions import Fraction

from qsym._exercises.drawing import Draw, scene
from qsym._exercises.markovian import ask
from qsym._exercises.problem import Problem, measured
from qsym._families.kendall import queue
from qsym._families.networks.model import ClosedNetwork, OpenNetwork
from qsym._families.polling.model import Polling
from qsym._families.priority.model import Priority


def pollaczek_khinchine(draw: Draw) -> Problem:
    at = scene(draw, 1)
    ratio = Fraction(draw.one([1, 2, 3, 6, 8]), 4)
    spread, scv = float(ratio * at.minutes), ratio**2
    unit = "minute" if spread == 1 else "minutes"
    return ask(
        at,
        queue("M/G/1", lam=at.lam, mu=at.mu, scv=scv),
        draw.one(["Wq", "W", "Lq"]),
        f"{at.arrivals} {at.staff} {at.job.capitalize()} takes {at.minutes} minutes on average, "
        f"with a standard deviation of {spread:g} {unit}. Service is in order of arrival.",
        "The second moment of the service time is its variance plus the square of its mean.",
        f"The squared coefficient of variation is the square of {spread:g}/{at.minutes}, which is {scv}.",
    )


def appointments(draw: Draw) -> Problem:
    customer, server = draw.one([("patient", "dentist"), ("client", "tax adviser"), ("student", "tutor")])
    gap = draw.one([15, 20, 30])
    minutes = draw.rate(gap, 55, 85)
    return measured(
        queue("D/M/1", lam=60 // gap, mu=Fraction(60, minutes)),
        "Wq",
        f"A {server} books one {customer} every {gap} minutes, and all of them come on time. A visit takes "
        f"an exponential time with mean {minutes} minutes. In the steady state, how long does a {customer} "
        "wait on average before the visit starts?",
        "The number that an arrival finds is geometric. Find its ratio σ by iterating the equation for the "
        "root.",
        f"The model is D/M/1. Measure time in hours: λ = 60/{gap} and μ = 60/{minutes}.",
        "minutes",
    )


def priority(draw: Draw) -> Problem:
    server, job = draw.one([("laboratory analyser", "sample"), ("laser cutter", "order"), ("crane", "load")])
    times = [draw.between(2, 4), draw.between(5, 8)]
    rates = [draw.rate(60 / times[0], 15, 35), draw.rate(60 / times[1], 30, 55)]
    place = draw.between(0, 1)
    model = Priority(arrivals=rates, services=[Fraction(minutes, 60) for minutes in times])
    problem = measured(
        model.classes[place],
        "Wq",
        f"A {server} gets two Poisson streams of {job}s. Urgent ones come at {rates[0]} an hour and take "
        f"exactly {times[0]} minutes; routine ones come at {rates[1]} an hour and take exactly {times[1]} "
        f"minutes. Urgent {job}s go first, but work that has started is never interrupted. How long does "
        f"{['an urgent', 'a routine'][place]} {job} wait on average before work on it starts?",
        "Begin with the mean residual service time, to which both classes contribute.",
        "These are priorities without preemption, and the urgent class is class 1. Measure time in hours.",
        "minutes",
    )
    other = {"That is the wait of the other class.": 60 * model.evaluate().classes[1 - place]["Wq"]}
    return replace(problem, slips={**other, **problem.slips})


def polling(draw: Draw) -> Problem:
    stations, send, walk = draw.between(4, 8), draw.between(2, 5), Fraction(draw.between(1, 8), 10)
    rate = draw.rate(1000 / (stations * send), 40, 80)
    policy, rule = draw.one(
        [
            ("exhaustive", "until it has no frame left"),
            ("gated", "the frames that it had when the token came"),
        ]
    )
    return measured(
        Polling(stations=stations, lam=Fraction(rate, 1000), service=send, walk=walk, policy=policy),
        "Wq",
        f"A token goes round a ring of {stations} stations, and takes exactly {float(walk)} milliseconds "
        f"from one to the next. Frames reach each station as a Poisson process, {rate} a second, and "
        f"sending one takes exactly {send} milliseconds. The station with the token sends {rule}. How long "
        "does a frame wait on average before its own sending starts?",
        "The wait is that of one M/G/1 queue with all the traffic, plus a term for the token's walks.",
        f"This is polling with {policy} service. Measure time in milliseconds, so that λ = {rate}/1000.",
        "milliseconds",
    )


def open_network(draw: Draw) -> Problem:
    item, first, second = draw.one(
        [
            ("board", "tester", "repair bench"),
            ("claim", "assessor", "enquiry desk"),
            ("panel", "inspector", "paint booth"),
        ]
    )
    lam, percent = draw.between(6, 15), draw.one([10, 20, 25, 40])
    share = Fraction(percent, 100)
    flow = lam / (1 - share)
    rates = [int(flow) + draw.between(2, 6), int(flow * share) + draw.between(2, 4)]
    model = OpenNetwork(arrivals=[lam, 0], mu=rates, routing=[[0, share], [1, 0]])
    problem = measured(
        model,
        "W",
        f"{item.capitalize()}s reach one {first} as a Poisson process, {lam} an hour. After each visit "
        f"there, a {item} leaves with probability {float(1 - share)}. Otherwise it goes to one {second}, "
        f"and from there back to the {first}. Service is exponential, at a rate of {rates[0]} an hour for "
        f"the {first} and {rates[1]} an hour for the {second}. How long does a {item} spend in the whole "
        "system on average?",
        "Solve the traffic equations, treat each node as M/M/1, and apply Little's law to the whole.",
        f"This is a Jackson network, in which node 1 is the {first}. Measure time in hours.",
        "minutes",
    )
    added = 60 * sum(node["W"] for node in model.evaluate().nodes)
    return replace(problem, slips={"That counts exactly one visit to each node.": added, **problem.slips})


def closed_network(draw: Draw) -> Problem:
    carrier, stops = draw.one(
        [("truck", ("loader", "weighbridge", "crusher")), ("pallet", ("lathe", "drill", "polisher"))]
    )
    count, times = draw.between(2, 4), [draw.one([2, 3, 4, 5, 6, 10]) for _ in stops]
    ring = [[0, 1, 0], [0, 0, 1], [1, 0, 0]]
    return measured(
        ClosedNetwork(population=count, mu=[60 // minutes for minutes in times], routing=ring),
        "throughput",
        f"A loop has {count} {carrier}s, which go from a {stops[0]} to a {stops[1]}, to a {stops[2]} and "
        f"back. Each stop serves one at a time, in exponential times with means of {times[0]}, {times[1]} "
        f"and {times[2]} minutes. Travel takes no time. How many rounds do the {carrier}s together complete "
        "in an hour, on average?",
        f"Use mean value analysis: solve the loop for one {carrier}, and then add one at a time.",
        "This is a closed network, with the stops as its nodes in order. Measure time in hours.",
    )
