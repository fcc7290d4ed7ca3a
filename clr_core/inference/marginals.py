"""Each estimated cell's whole distribution, from its median and 90% interval.

Inside the interval it is the shifted log-normal through those three points, so a lopsided interval brings its own
skew. Outside, that curve goes on with its skew capped, and bends so as never to pass what is possible.
"""

import math
from typing import NamedTuple

import numpy as np

from clr_core.extended.compiled import compiled
from clr_core.observations import Floats

REACH = 1.6448536269514722  # the normal score of a 90% interval's end
MOST_SKEW = 2.5  # the standard deviation of the logarithm; a median that lies on its bound would imply any
MOST_TAIL_SKEW = 1.2  # real tails stop short of a steeper log-normal's, which would hold most of the mean
# Misses on real records have a sharper peak and longer tails than a normal's. These give them at a heaviness of 1.
PEAK, TAIL = 0.17, 1.1
HEAVY_RATIO = 0.08  # by which a standard deviation then exceeds the one that the mean absolute deviation implies
PRIOR_READINGS = 30  # what the assumption of heavy tails is worth


class Marginals(NamedTuple):
    """The distributions of some cells, as one entry for each.

    `floor` and `ceiling` may be infinite. Whatever part of an interval lies past one of them is moved onto it.
    """

    lower: Floats
    median: Floats
    upper: Floats
    floor: Floats
    ceiling: Floats

    def at(self, scores: Floats, heaviness: float = 1.0) -> Floats:
        """The values at standard normal `scores`, cell × draw. `heaviness` runs from 0 (normal tails) to 1."""
        return _values(self._table(), np.ascontiguousarray(scores, np.float64), float(heaviness))

    def means(self) -> Floats:
        """The expected values."""
        return _means(self._table(), *_quadrature())

    def _table(self) -> Floats:
        return np.stack(self, axis=1, dtype=np.float64)


def heaviness_of(surprises: Floats) -> float:
    """How heavy a series' tails are, from 0 to 1, by Geary's ratio of what its readings could not foresee."""
    sizes = np.abs(surprises)
    if not sizes.any():
        return 1.0
    ratio = np.sqrt(np.mean(sizes**2) * 2 / np.pi) / sizes.mean()
    own = np.clip((ratio - 1) / HEAVY_RATIO, 0, 1)
    return float((len(sizes) * own + PRIOR_READINGS) / (len(sizes) + PRIOR_READINGS))


def _quadrature() -> tuple[Floats, Floats]:
    """Positive scores and their weights, by Gauss and Legendre on each side of the interval's end."""
    scores, weights = [], []
    for start, end, count, share in ((0, REACH, 3, 0.45), (REACH, 5.5, 6, 0.05)):
        nodes, widths = np.polynomial.legendre.leggauss(count)
        scores.append(start + (nodes + 1) * (end - start) / 2)
        density = widths * np.exp(-(scores[-1] ** 2) / 2)
        weights.append(share * density / density.sum())
    return np.concatenate(scores), np.concatenate(weights)


class _Side(NamedTuple):
    """One half of a distribution, as distances from its median."""

    width: float
    room: float  # between the interval's end and the bound
    skew: float
    scale: float
    tail_skew: float
    tail_scale: float
    narrower: float  # the lesser of the two halves' widths


@compiled
def _side(width: float, other: float, bound: float) -> _Side:
    skew = min(max(math.log((width + 1e-300) / (other + 1e-300)) / REACH, -MOST_SKEW), MOST_SKEW)
    skew = skew if abs(skew) > 1e-6 else 1e-6
    tail_skew = min(skew, MOST_TAIL_SKEW)
    scale, tail_scale = width / math.expm1(skew * REACH), -width / math.expm1(-tail_skew * REACH)
    return _Side(width, max(bound - width, 0.0), skew, scale, tail_skew, tail_scale, min(width, other))


@compiled
def _sides(cell: Floats) -> tuple[_Side, _Side]:
    down, up = cell[1] - cell[0], cell[2] - cell[1]
    return _side(down, up, cell[1] - cell[3]), _side(up, down, cell[4] - cell[1])


@compiled
def _distance(side: _Side, score: float, heaviness: float) -> float:
    if score <= REACH:
        return side.scale * math.expm1(side.skew * score * (1 - heaviness * PEAK * (1 - (score / REACH) ** 2)))
    beyond = score - REACH
    excess = side.tail_scale * math.expm1(side.tail_skew * beyond) + heaviness * TAIL * side.narrower * beyond**3
    return side.width + (excess / math.hypot(1.0, excess / side.room) if side.room > 0 else 0.0)


@compiled
def _values(cells: Floats, scores: Floats, heaviness: float) -> Floats:
    values = np.empty_like(scores)
    for cell in range(len(cells)):
        down, up = _sides(cells[cell])
        for draw in range(scores.shape[1]):
            score = scores[cell, draw]
            step = _distance(up, score, heaviness) if score > 0 else -_distance(down, -score, heaviness)
            values[cell, draw] = min(max(cells[cell, 1] + step, cells[cell, 3]), cells[cell, 4])
    return values


@compiled
def _means(cells: Floats, scores: Floats, weights: Floats) -> Floats:
    means = np.empty(len(cells))
    for cell in range(len(cells)):
        down, up = _sides(cells[cell])
        least, most, shift = cells[cell, 3] - cells[cell, 1], cells[cell, 4] - cells[cell, 1], 0.0
        for node in range(len(scores)):
            for step in (_distance(up, scores[node], 1.0), -_distance(down, scores[node], 1.0)):
                shift += weights[node] * min(max(step, least), most)
        means[cell] = min(max(cells[cell, 1] + shift, cells[cell, 3]), cells[cell, 4])
    return means
