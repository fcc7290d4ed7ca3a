"""How the errors of one series' estimates go together in time.

The series, less its seasons, is taken for white noise plus a few first-order processes of different memory. Given
the measurements, such a sum leaves errors that are alike deep in a gap, and less so across a measurement.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import fft, optimize, special

from clr_core.extended.compiled import compiled
from clr_core.observations import Floats, Mask

Slots = NDArray[np.int64]

HARMONICS = 2
READINGS_PER_TERM = 4  # with fewer, the seasons are left in
MEMORY_RATIO = 3.0  # between one process and the next
LAG_RATIO = 1.5  # between the edges of the variogram's bins
PRIOR_PAIRS = 3.0  # in each bin: what the assumption of half noise and half memory is worth


def without_seasons(slots: Slots, values: Floats, periods: Sequence[float]) -> Floats:
    """What is left of readings after their level and the harmonics of `periods`."""
    if not len(slots):
        return values
    cycles = [period / k for period in periods for k in range(1, HARMONICS + 1) if 2 * k <= period <= np.ptp(slots)]
    if len(slots) < READINGS_PER_TERM * (1 + 2 * len(cycles)):
        cycles = []
    angles = 2 * np.pi * (slots - slots[0])[:, None] / np.array(cycles)
    design = np.column_stack([np.ones(len(slots)), np.cos(angles), np.sin(angles)])
    terms = np.linalg.solve(design.T @ design + 1e-6 * np.eye(design.shape[1]), design.T @ values)
    rest: Floats = values - design @ terms
    return rest


def anomalies(slots: Slots, values: Floats, periods: Sequence[float]) -> Floats:
    """Readings as normal scores less their seasons, with a variance of 1; zeros if they do not vary."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(counts) < 2:
        return np.zeros(len(values))
    scores = special.ndtri((np.cumsum(counts) - counts / 2) / len(values))[places]
    rest = without_seasons(slots, scores, periods)
    return rest / max(float(rest.std()), 1e-6)


class Variogram(NamedTuple):
    """White noise of variance `nugget`, plus processes that forget over `memories` slots, with their `variances`."""

    nugget: float
    memories: Floats
    variances: Floats

    @classmethod
    def fit(cls, slots: Slots, scores: Floats) -> Self:
        """From `anomalies` in ascending slots, by weighted least squares with no negative variance."""
        span = max(int(np.ptp(slots)) if len(slots) else 0, 12)
        edges = np.unique(np.rint(LAG_RATIO ** np.arange(np.log(span / 2) / np.log(LAG_RATIO) + 1))).astype(np.int64)
        pairs, halves, lags = _binned_differences(slots, scores, edges)
        spacing = np.median(np.diff(slots)) if len(slots) > 1 else 1.0
        assumed = 1 - np.exp(-lags / (MEMORY_RATIO * spacing)) / 2
        # The assumption scales what the readings show at a lag, or it would swamp the tiny steps of a smooth sensor.
        worth = np.minimum(pairs, len(slots))
        seen = np.log(np.maximum(halves / np.maximum(pairs, 1), 1e-6))
        heights = np.exp((worth * seen + PRIOR_PAIRS * np.log(assumed)) / (worth + PRIOR_PAIRS))
        memories = MEMORY_RATIO ** np.arange(np.log(span / 2) / np.log(MEMORY_RATIO))
        design = np.column_stack([np.ones(len(lags)), -np.expm1(-lags[:, None] / memories)])
        weights = np.sqrt(worth + PRIOR_PAIRS) / heights
        found = optimize.nnls(design * weights[:, None], heights * weights, maxiter=1000)[0]
        kept = found[1:] > 0
        # The last process never forgets: it is the series' level, which only the measurements tell.
        return cls(max(found[0], heights[0] / 100), np.r_[memories[kept], 1e6 * span], np.r_[found[1:][kept], 1.0])


def _binned_differences(slots: Slots, scores: Floats, edges: Slots) -> tuple[Floats, Floats, Floats]:
    """For the lags between each two edges: the pairs of readings, half their squared differences, and the mean lag."""
    lags = np.sqrt(edges[:-1] * (edges[1:] - 1.0))
    if not scores.any():
        return np.zeros(len(lags)), np.zeros(len(lags)), lags
    size = fft.next_fast_len(int(np.ptp(slots) + edges[-1] + 1), real=True)
    grid = np.zeros((3, size))
    grid[:, slots - slots[0]] = np.ones(len(slots)), scores, scores**2
    present, plain, squared = fft.rfft(grid)
    sums = fft.irfft([np.abs(present) ** 2, (present * squared.conj()).real - np.abs(plain) ** 2], size)
    pairs, halves = np.add.reduceat(sums[:, : edges[-1]], edges[:-1], axis=1)
    return np.rint(pairs), halves, lags


class GapErrors:
    """The errors in a series' `estimated` cells, given that all its other cells are measured."""

    def __init__(self, slots: Slots, estimated: Mask, variogram: Variogram) -> None:
        steps = np.r_[np.inf, np.diff(slots)]
        decays = np.exp(-steps[:, None] / variogram.memories)
        shocks = variogram.variances * (1 - decays**2)
        unknown, nugget = np.array(estimated), float(variogram.nugget)
        self._filter = _innovations(decays, shocks, unknown, nugget, _information(decays, shocks, unknown, nugget))

    def walk(self, draws: int) -> Callable[[Floats], Floats]:
        """A function from white noise to standard normal scores, cell × draw. Each call goes on from the last."""
        state, done = np.zeros((self._filter[1].shape[1], draws)), 0

        def scores(noise: Floats) -> Floats:
            nonlocal done
            moves, gains, fresh, whole = (part[done:] for part in self._filter)
            done += len(noise)
            return _coloured(moves, gains, fresh, whole, np.ascontiguousarray(noise, np.float64), state)

        return scores


@compiled
def _information(decays: Floats, shocks: Floats, estimated: Mask, nugget: float) -> Floats:
    """Backward: what the measurements from each cell on tell of the processes, before that cell's shocks."""
    cells, size = decays.shape
    found, now, column = np.empty((cells, size, size)), np.zeros((size, size)), np.empty(size)
    for cell in range(cells - 1, -1, -1):
        if not estimated[cell]:
            for i, j in np.ndindex(size, size):
                now[i, j] += 1 / nugget
        for k in range(size):
            weight = shocks[cell, k] / (1 + shocks[cell, k] * now[k, k])
            for i in range(size):
                column[i] = now[i, k]
            for i, j in np.ndindex(size, size):
                now[i, j] -= weight * column[i] * column[j]
        for i, j in np.ndindex(size, size):
            found[cell, i, j] = now[i, j]
            now[i, j] *= decays[cell, i] * decays[cell, j]
    return found


@compiled
def _product(left: Floats, right: Floats) -> Floats:
    product = np.zeros(left.shape)
    for i, j, k in np.ndindex(len(left), len(left), len(left)):
        product[i, j] += left[i, k] * right[k, j]
    return product


@compiled
def _innovations(
    decays: Floats, shocks: Floats, estimated: Mask, nugget: float, information: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Forward: a Kalman filter that draws each estimated cell given the earlier ones, from one random number.

    For each such cell: the move of the state since the last one, the gain, the standard deviation given the earlier
    draws, and that given the measurements alone.
    """
    size, count = decays.shape[1], np.count_nonzero(estimated)
    moves, gains = np.empty((count, size, size)), np.zeros((count, size))
    fresh, whole = np.empty(count), np.empty(count)
    given_draws: Floats = np.zeros((size, size))
    given_readings: Floats = np.zeros((size, size))
    move: Floats = np.eye(size)
    step, at = np.empty((size, size)), 0
    for cell in range(len(decays)):
        for i, j in np.ndindex(size, size):
            step[i, j] = ((i == j) - shocks[cell, i] * information[cell, i, j]) * decays[cell, j]
        move = _product(step, move)
        given_draws = _product(step, _product(step, given_draws).T)
        given_readings = _product(step, _product(step, given_readings).T)
        for i, j in np.ndindex(size, size):
            shock = ((i == j) - shocks[cell, i] * information[cell, i, j]) * shocks[cell, j]
            given_draws[i, j] += shock
            given_readings[i, j] += shock
        if estimated[cell]:
            fresh[at] = np.sqrt(max(given_draws.sum(), 0.0) + nugget)
            whole[at] = np.sqrt(max(given_readings.sum(), 0.0) + nugget)
            for i, j in np.ndindex(size, size):
                gains[at, i] += given_draws[i, j] / fresh[at]
            for i, j in np.ndindex(size, size):
                given_draws[i, j] -= gains[at, i] * gains[at, j]
                moves[at, i, j] = move[i, j]
            move, at = np.eye(size), at + 1
    return moves, gains, fresh, whole


@compiled
def _coloured(moves: Floats, gains: Floats, fresh: Floats, whole: Floats, noise: Floats, carried: Floats) -> Floats:
    size, draws = gains.shape[1], noise.shape[1]
    scores, state, earlier = np.zeros(noise.shape), carried.copy(), np.zeros((size, draws))
    for cell in range(len(noise)):
        state, earlier = earlier, state
        state.fill(0.0)
        for i in range(size):
            for j in range(size):
                for draw in range(draws):
                    state[i, draw] += moves[cell, i, j] * earlier[j, draw]
            for draw in range(draws):
                scores[cell, draw] += state[i, draw]
                state[i, draw] += gains[cell, i] * noise[cell, draw]
        for draw in range(draws):
            scores[cell, draw] = (scores[cell, draw] + fresh[cell] * noise[cell, draw]) / whole[cell]
    for i, draw in np.ndindex(size, draws):
        carried[i, draw] = state[i, draw]
    return scores
