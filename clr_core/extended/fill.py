"""The Gaussian over the free cells: its mean and its draws, by preconditioned conjugate gradients."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clr_core.base import ConvergenceError
from clr_core.extended.compiled import compiled
from clr_core.extended.free_cells import FreeCells
from clr_core.extended.precision import Precision, Scratch
from clr_core.observations import Floats


class Effort(NamedTuple):
    """When a solve stops.

    The tolerance is on its residual: the root mean square step that a cell would take on its own, in standard
    deviations of that cell given all others.
    """

    tolerance: float
    most_steps: int


class Posterior:
    """The free cells, given a precision and the pulls on them."""

    def __init__(self, precision: Precision, free: FreeCells, slots: int) -> None:
        self.precision, self.free = precision, free
        self._cholesky = self._prepare(slots)

    def move_to_mean(self, fill: Floats, scratch: Scratch, effort: Effort) -> float:
        """Move the free cells of `fill` to their conditional mean. Returns the residual."""
        return self._solve(fill, self.free.weights * self.free.targets, scratch, effort)

    def move_to_draw(self, start: Floats, coins: NDArray[np.uint8], scratch: Scratch, effort: Effort) -> float:
        """Turn `start` into a draw of the miss from that mean. `coins` packs three random bits for each cell."""
        kept = _gather(start, self.free.cells)
        start.fill(0)
        scatter(kept, self.free.cells, start)
        return self._solve(start, self._random_pull(coins, scratch), scratch, effort)

    def implied_by_draw(self, coins: NDArray[np.uint8], scratch: Scratch, effort: Effort) -> Floats:
        """For each free cell, its mean given all others in a new draw of the miss.

        The solve's own residual holds the force on each cell, so this takes no product beyond those of its steps.
        """
        cells, weights, _ = self.free
        pull, values = self._random_pull(coins, scratch), np.zeros(len(cells), np.float32)
        residual = pull.copy()
        self._iterate(values, residual, scratch, effort)
        slots = scratch.first.shape[2]
        counts = np.diff(np.searchsorted(cells, np.arange(0, scratch.first.size + 1, slots)))
        means: Floats = values - (pull - weights * values - residual) / self.precision.diagonal.repeat(counts)
        return means

    def _random_pull(self, coins: NDArray[np.uint8], scratch: Scratch) -> Floats:
        cells, weights, _ = self.free
        size = scratch.first.size
        tosses = np.unpackbits(coins, count=2 * size + len(cells))
        pull = _gather(self.precision.noise(tosses[: 2 * size], scratch), cells)
        pull += np.sqrt(weights) * (2 * tosses[2 * size :].astype(np.float32) - 1)
        return pull

    def _solve(self, array: Floats, pull: Floats, scratch: Scratch, effort: Effort) -> float:
        cells, weights, _ = self.free
        values = _gather(array, cells)
        residual = pull - weights * values - _gather(self.precision.times(array, scratch), cells)
        left = self._iterate(values, residual, scratch, effort)
        scatter(values, cells, array)
        return left

    def _iterate(self, values: Floats, residual: Floats, scratch: Scratch, effort: Effort) -> float:
        cells, weights, _ = self.free
        if not len(cells):
            return 0.0
        direction, eased, pushed = np.zeros_like(values), np.zeros_like(values), np.zeros_like(values)
        scratch.third.fill(0)
        length, size = 0.0, math.inf
        for step in range(effort.most_steps + 1):
            size, before = self._advance(length, direction, pushed, values, residual, eased), size
            if not math.isfinite(size):
                raise ConvergenceError("the fill is not finite")
            if size <= effort.tolerance**2 * len(cells) or step == effort.most_steps:
                break
            self._redirect(size / before, eased, direction, cells, scratch.third)
            curvature = _push(self.precision.times(scratch.third, scratch), cells, weights, direction, pushed)
            if not curvature > 0:
                raise ConvergenceError("the model's precision is not positive")
            length = size / curvature
        return math.sqrt(size / len(cells))

    def _prepare(self, slots: int) -> Floats:
        return _factorise(self.free.cells, self.free.weights, self.precision.nearby, slots)

    def _advance(
        self, length: float, direction: Floats, pushed: Floats, values: Floats, residual: Floats, eased: Floats
    ) -> float:
        return _advance(length, direction, pushed, values, residual, self._cholesky, eased)

    def _redirect(self, keep: float, eased: Floats, direction: Floats, cells: NDArray[np.int64], array: Floats) -> None:
        _redirect(keep, eased, self._cholesky, direction, cells, array)


def toss(rng: np.random.Generator, cells: int) -> NDArray[np.uint8]:
    """The coins for one draw over an array of so many cells."""
    return rng.integers(2**64, size=3 * cells // 64 + 1, dtype=np.uint64).view(np.uint8)


def _gather(array: Floats, cells: NDArray[np.int64]) -> Floats:
    return array.take(cells, mode="wrap")


@compiled
def scatter(values: Floats, cells: NDArray[np.int64], array: Floats) -> None:
    flat = array.reshape(-1)
    for free in range(len(cells)):
        flat[cells[free]] = values[free]


@compiled
def _factorise(cells: NDArray[np.int64], weights: Floats, nearby: Floats, slots: int) -> Floats:
    """The preconditioner: LDL' of each series' own five-band precision, on its free cells.

    A row holds 1 / D, and the entries of L for the two free cells before.
    """
    cholesky = np.empty((len(cells), 3), np.float32)
    series, first = -1, 0
    inverse = older_inverse = link = 0.0
    for free in range(len(cells)):
        if cells[free] >= (series + 1) * slots:
            series, first = cells[free] // slots, free
        apart = cells[free] - cells[free - 1] if free > first else 3
        near = nearby[series, apart] if apart <= 2 else 0.0
        far = nearby[series, 2] if free > first + 1 and cells[free] - cells[free - 2] == 2 else 0.0
        near -= far * link
        link, far_link = near * inverse, far * older_inverse
        pivot = nearby[series, 0] * (1 + 1e-6) + weights[free] - near * link - far * far_link
        inverse, older_inverse = 1 / pivot, inverse
        cholesky[free, 0], cholesky[free, 1], cholesky[free, 2] = inverse, link, far_link
    return cholesky


@compiled
def _advance(
    length: float, direction: Floats, pushed: Floats, values: Floats, residual: Floats, cholesky: Floats, eased: Floats
) -> float:
    """Step along `direction`, and take the new residual through the first half of the preconditioner into `eased`.

    Returns the residual's squared size, as the preconditioner measures it.
    """
    stride, size = np.float32(length), 0.0
    last = before = np.float32(0)
    for free in range(len(values)):
        values[free] += stride * direction[free]
        residual[free] -= stride * pushed[free]
        last, before = residual[free] - cholesky[free, 2] * before - cholesky[free, 1] * last, last
        eased[free] = last * cholesky[free, 0]
        size += last * eased[free]
    return size


@compiled
def _redirect(
    keep: float, eased: Floats, cholesky: Floats, direction: Floats, cells: NDArray[np.int64], array: Floats
) -> None:
    """Take `eased` through the second half, add a share of the last direction, and lay the new one out in `array`."""
    flat, share = array.reshape(-1), np.float32(keep)
    owed = owed_next = np.float32(0)
    for back in range(len(cells)):
        free = np.uint64(len(cells) - 1 - back)
        value = eased[free] - owed
        owed, owed_next = owed_next + cholesky[free, 1] * value, cholesky[free, 2] * value
        direction[free] = value + share * direction[free]
        flat[np.uint64(cells[free])] = direction[free]


@compiled
def _push(force: Floats, cells: NDArray[np.int64], weights: Floats, direction: Floats, pushed: Floats) -> float:
    flat, curvature = force.reshape(-1), 0.0
    for free in range(len(cells)):
        pushed[free] = flat[np.uint64(cells[free])] + weights[free] * direction[free]
        curvature += pushed[free] * direction[free]
    return curvature
