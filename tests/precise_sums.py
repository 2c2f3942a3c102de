"""The named queues summed at 50 digits, with nothing from qsym, and random cases over the promised range."""

import math
from decimal import Decimal, localcontext

MODELS = (
    *("M/M/1", "M/M/c", "M/M/inf", "M/M/1/K", "M/M/c/K", "M/M/c/c", "M/M/1/N/N", "M/M/c/N/N"),
    *("M/M/c/c/N", "M/M/c/K/N", "M/M/c+M", "M/M/c/K+M"),
)
ENDLESS = Decimal("Infinity")
ZERO = Decimal(0)
SMALLEST = 1e-290


def random_case(model, random, largest):
    """Parameters with counts up to `largest`, and at most ten times that many present on average."""

    def spread(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    fields = [*model.removesuffix("+M").split("/")[2:], "", ""]
    c = round(spread(1, largest)) if fields[0] != "1" else 1
    K = min(largest, c + round(spread(1, largest)) - 1)
    N = min(largest, (K if "K" in fields else c) + round(spread(1, largest)) - 1)
    mu = random.choice([1.0, spread(1e-3, 1e3)])
    theta = mu * spread(1e-3, 1e3)
    loads = [spread(1e-9, 1), 1 - spread(1e-6, 1), 1 - min(0.9, random.uniform(0.01, 30) / math.sqrt(c))]
    if fields[1] or "+M" in model:
        loads += [1, 1 - 1e-9, 1 + 1e-9, spread(1, 100), 1 + spread(1e-6, 1)]
    lam = min(random.choice(loads), 1e2 if len(loads) > 3 else 0.999999) * c * mu
    if model == "M/M/c+M":
        lam = min(lam, c * mu + 9 * largest * theta)
    if "N" in fields:
        lam /= N
    values = {"lam": lam, "mu": mu} | {
        name: count for name, count in zip("cKN", (c, K, N), strict=True) if name in fields
    }
    return values | ({"theta": theta} if "+M" in model else {})


def exact(model, values, states=(), nudged=None):
    """Every measure, and π at `states` under those keys. `nudged` names a rate to move by half an ulp."""
    with localcontext(prec=50, Emin=-(10**17), Emax=10**17):
        numbers = {name: Decimal(value) for name, value in values.items()}
        if nudged:
            numbers[nudged] *= 1 + Decimal(2) ** -53
        fields = [*model.removesuffix("+M").split("/")[2:], "inf", "inf"][:3]
        counts = (numbers[field] if field in numbers else Decimal(field) for field in fields)
        return _measures(numbers["lam"], numbers["mu"], numbers.get("theta", ZERO), *counts, states)


def _measures(lam, mu, theta, c, K, N, states):
    def birth(n):
        return lam if N == ENDLESS else (N - n) * lam

    def death(n):
        return n * mu if n <= c else c * mu + (n - c) * theta

    end = min(K, N)
    # A constant ratio above c is summed in closed form; there may be 10⁹ such terms that matter.
    walked = c if N == ENDLESS and theta == 0 else end
    low, high = 0, int(min(walked, 10**15))
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if birth(middle - 1) >= death(middle) else (low, middle - 1)
    weights, tiny = {low: Decimal(1)}, Decimal("1e-340")
    n = low
    while n > 0 and weights[n] > tiny:
        weights[n - 1] = weights[n] * death(n) / birth(n - 1)
        n -= 1
    n = low
    while n < walked and weights[n] > tiny:
        weights[n + 1] = weights[n] * birth(n) / death(n + 1)
        n += 1
    mass = first = second = waiting = busy = admitted = delayed = ZERO
    for n, weight in weights.items():
        mass, first, second = mass + weight, first + n * weight, second + (n - low) ** 2 * weight
        busy += min(n, c) * weight
        flow = birth(n) * weight if n < end else ZERO
        admitted += flow
        if n >= c:
            waiting, delayed = waiting + (n - c) * weight, delayed + flow
    ratio, corner = (lam / (c * mu), weights.get(walked, ZERO)) if walked < end else (ZERO, ZERO)
    if corner:
        s0, s1, s2 = (corner * each for each in _power_sums(ratio, end - c))
        inner = corner * _power_sums(ratio, end - c - 1)[0]
        mass, first, second = (
            mass + s0,
            first + c * s0 + s1,
            second + (c - low) ** 2 * s0 + 2 * (c - low) * s1 + s2,
        )
        waiting, busy, admitted, delayed = (
            waiting + s1,
            busy + c * s0,
            admitted + lam * inner,
            delayed + lam * inner,
        )

    def pi(n):
        if n > end or n == ENDLESS:
            return ZERO
        return (corner * ratio ** (n - c) if n > walked else weights.get(n, ZERO)) / mass

    lost = birth(end) * pi(end) * mass if end < ENDLESS else ZERO
    found = {
        "p0": pi(0),
        "L": first / mass,
        "Lq": waiting / mass,
        "W": first / admitted,
        "Wq": waiting / admitted,
        "var_N": second / mass - (first / mass - low) ** 2,
        "lam_eff": admitted / mass,
        "throughput": mu * busy / mass,
        "utilization": busy / mass / c,
        "p_wait": delayed / admitted,
        "p_block": lost / (lost + admitted),
        "p_abandon": theta * waiting / admitted,
    }
    return found | {n: pi(n) for n in states}


def _power_sums(r, m):
    """Σ rʲ, Σ j rʲ and Σ j² rʲ over j = 1..m."""
    if m == 0:
        return ZERO, ZERO, ZERO
    if r == 1:
        return m, m * (m + 1) / 2, m * (m + 1) * (2 * m + 1) / 6
    with localcontext(prec=150):
        last, m = (ZERO, ZERO) if m == ENDLESS else (r ** (m + 1), m)
        s0 = (r - last) / (1 - r)
        s1 = (s0 - m * last) / (1 - r)
        return s0, s1, (2 * s1 - s0 - m * m * last) / (1 - r)


def errors(model, values, computed, notable=1e-11):
    """(key, relative error, error allowed) for each number in `computed`, whose keys are measures or states.

    The allowance for rounding the inputs is worked out only for an error above `notable`.
    """
    states = [key for key in computed if isinstance(key, int)]
    right, moved = exact(model, values, states), None
    for key, value in computed.items():
        if right[key] < SMALLEST:
            yield key, float(not 0 <= value < 10 * SMALLEST), 1e-11
            continue
        error, allowed = float(abs(Decimal(value) / right[key] - 1)), 1e-11
        if error > notable:
            moved = moved or [
                exact(model, values, states, name) for name in ("lam", "mu", "theta") if name in values
            ]
            allowed = max(allowed, 10 * float(sum(abs(each[key] / right[key] - 1) for each in moved)))
        yield key, error, allowed


def computed(queue, values, random):
    """What qsym gives for every measure, by `lambdify`, and for π at a few states near and far."""
    found = {measure: queue.lambdify(measure)(**values) for measure in queue.measures}
    deviations = (0, 1, random.uniform(-36, 36), random.uniform(-8, 8))
    states = {max(0, round(found["L"] + each * math.sqrt(found["var_N"]))) for each in deviations}
    states |= {0, 1, *(values[name] for name in "cKN" if name in values)}
    return found | {n: queue.lambdify("pi")(**values, n=n) for n in states}
