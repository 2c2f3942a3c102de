"""The shapes of mixtures and of sums. Each part comes as its own shape and its mean; the whole has mean 1."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from qsym._base.arrays import Array
from qsym._base.errors import QsymError
from qsym._probability.laws.quadrature import NODES, WEIGHTS, Shape, Tail, gauss

Part = tuple[Shape, float]

_MOST_SHIFTS, _MOST_ATOMS = 200, 10**6
_TO_SERIES = np.linalg.inv(legendre.legvander(NODES, len(NODES) - 1))
"""From a function's values at the Gauss nodes of a panel to its Legendre series."""
_TO_MASSES = WEIGHTS[:, None] * legendre.legval(NODES, legendre.legder(_TO_SERIES)).T
"""From a distribution function's values at the nodes to the probability that each node stands for."""


def _atoms(part: Part) -> tuple[Array, Array] | None:
    shape, mean = part
    return shape.atoms and (shape.atoms[0] * mean, shape.atoms[1])


def mixture(parts: Sequence[Part], weights: Sequence[float]) -> Shape:
    """A part with mean 0 is a time of 0, whatever its shape."""
    atoms = [each for each in map(_atoms, parts) if each]
    if len(atoms) == len(parts):
        chances = [weight * each[1] for weight, each in zip(weights, atoms, strict=True)]
        return Shape.of_atoms(np.concatenate([each[0] for each in atoms]), np.concatenate(chances))
    timed = [(weight, shape, mean) for weight, (shape, mean) in zip(weights, parts, strict=True) if mean]
    instant = sum(weight for weight, (_, mean) in zip(weights, parts, strict=True) if not mean)
    return Shape(
        lambda x: sum((weight * shape.cdf(x / mean) for weight, shape, mean in timed), 0 * x + instant),
        lambda x: sum((weight * shape.sf(x / mean) for weight, shape, mean in timed), 0 * x),
        np.unique(np.concatenate([shape.edges * mean for _, shape, mean in timed])),
        closed_tail=lambda s: sum(p * mean * shape.tail_transform(s * mean) for p, shape, mean in timed),
        jagged=any(shape.jagged or shape.atoms for _, shape, _ in timed),
    )


def convolution(first: Part, second: Part) -> Shape:
    """The sum of two independent times. If only one is discrete, it is the first."""
    (one, scale), (other, mean) = first, second
    shifts, atoms = _atoms(first), _atoms(second)

    def tail_transform(s: Array) -> Array:
        early = scale * one.tail_transform(s * scale)
        return early + (1 - s * early) * mean * other.tail_transform(s * mean)

    if shifts and len(shifts[0]) * (len(atoms[0]) if atoms else _MOST_ATOMS // _MOST_SHIFTS) > _MOST_ATOMS:
        raise QsymError(
            f"A sum of times in which one takes {len(shifts[0]):,} values has means and can be simulated, "
            "but is too long to integrate. Round the values, or add the other time to each observation."
        )
    if shifts and atoms:
        return Shape.of_atoms(
            np.add.outer(shifts[0], atoms[0]).ravel(), np.outer(shifts[1], atoms[1]).ravel()
        )
    if shifts:
        cdf, sf = (_shifted(tail, mean, *shifts, before) for tail, before in ((other.cdf, 0), (other.sf, 1)))
        edges = np.add.outer(shifts[0], other.edges * mean)
        near_zero = shifts[0][0] * 2.0 ** np.arange(-60, 0)
        return Shape(cdf, sf, np.union1d(edges, [0, *near_zero]), None, tail_transform, other.jagged)
    return Shape(*_integrated(first, second), None, tail_transform)


def _shifted(tail: Tail, mean: float, places: Array, chances: Array, before: float) -> Tail:
    def shifted(x: Array) -> Array:
        each = (np.where(x < at, before, tail(np.maximum(x - at, 0) / mean)) for at in places)
        return sum((p * values for p, values in zip(chances, each, strict=True)), 0 * x)

    return shifted


def _integrated(first: Part, second: Part) -> tuple[Tail, Tail, Array]:
    """The cdf, sf and edges of a sum of continuous times, to about 1e-12. Tabulated on first use."""
    (one, scale), (other, mean) = first, second
    own, others = one.bulk.edges * scale, other.bulk.edges * mean

    def ends(shape: Shape, edges: Array, unit: float) -> list[float]:
        return [edges[shape.cdf(edges / unit) <= 0].max(initial=0), edges[-1]]

    # The sum has its corners where an end of one time meets an edge of the other.
    shares = np.linspace(0.02, 0.98, 25)
    cuts = [np.add.outer(own, ends(other, others, mean)), np.add.outer(others, ends(one, own, scale))]
    cuts += [scale * one.quantile(shares) + mean * other.quantile(shares), 2.0 ** np.arange(-60, 200)]
    edges = np.unique(np.concatenate([[0], *map(np.ravel, cuts)]))
    edges = edges[edges <= own[-1] + others[-1]]
    edges = edges[np.append(True, np.diff(edges) > 1e-9 * edges[1:])]

    def tails(x: float) -> tuple[float, float]:
        panels = np.union1d(own[own < x], x - others[others < x])
        nodes = gauss(panels[:-1], panels[1:])[0]
        below = one.cdf(nodes / scale)
        heights = np.where(below[:, :1] < 0.5, below, -one.sf(nodes / scale))
        masses, rest = (heights - heights[:, :1]) @ _TO_MASSES.T, np.maximum(x - nodes, 0) / mean
        alone = one.sf(np.array([x / scale]))[0]
        return (masses * other.cdf(rest)).sum(), alone + (masses * other.sf(rest)).sum()

    @cache
    def series() -> Array:
        values = np.array([[tails(x) for x in panel] for panel in gauss(edges[:-1], edges[1:])[0]])
        return np.einsum("ij,pjk->kip", _TO_SERIES, values)

    def tabulated(which: int) -> Tail:
        def tail(x: Array) -> Array:
            panel = (edges.searchsorted(x, "right") - 1).clip(0, len(edges) - 2)
            place = (2 * (x - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1).clip(-1, 1)
            inside = legendre.legval(place, series()[which][:, panel], tensor=False).clip(0, 1)
            return np.where(x <= 0, which, np.where(x >= edges[-1], 1 - which, inside))

        return tail

    return tabulated(0), tabulated(1), edges
