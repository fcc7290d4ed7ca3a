"""Estimates that are made from the two ends of a gap: directions and running totals."""

import numpy as np
from numpy.typing import NDArray

from aquafill.tasks.tensor.quantities import TURN
from aquafill.tasks.tensor.transforms import turn_from
from clr_core.base import Estimate
from clr_core.observations import Floats

Numbers = NDArray[np.int64]

COVERAGE = 0.9
# With fewer trials in the record than these, an interval is all that is possible.
FEWEST_TRIALS = 20
_MOST_MEMORY = 1 - 1e-6


def directions(known: Numbers, angles: Floats, slots: Numbers, start: float) -> Estimate:
    """Directions at `slots`, from `start` to a turn later. An interval may reach past either end of that.

    The unit vectors are taken for an autoregressive process around their mean, so an estimate follows the nearest
    readings and falls back to the prevailing direction deep in a gap. The interval comes from the misses of the same
    rule on readings whose neighbours, as far as the gap is deep, are hidden.
    """
    vectors = np.exp(1j * np.radians(angles))
    memory = _memory(known, vectors - vectors.mean())

    def guess(at: Numbers, depth: int) -> Floats:
        before, after = np.searchsorted(known, at - depth, "right") - 1, np.searchsorted(known, at + depth)
        inside = before.clip(0), after.clip(max=len(known) - 1)
        left = np.where(before >= 0, memory ** np.abs(at - known[inside[0]]), 0)
        right = np.where(after < len(known), memory ** np.abs(known[inside[1]] - at), 0)
        odd = vectors - vectors.mean()
        pull = left * (1 - right**2) * odd[inside[0]] + right * (1 - left**2) * odd[inside[1]]
        bearings: Floats = np.angle(vectors.mean() + pull / (1 - (left * right) ** 2), deg=True)
        return bearings

    distances = _distances(known, slots)
    depths = 2 ** np.arange(int(np.log2(distances.max(initial=1))) + 2)
    reach = np.full(len(depths), TURN / 2)
    if len(known) >= FEWEST_TRIALS:
        misses = [np.abs(turn_from(guess(known, depth), angles)) for depth in depths.tolist()]
        reach = np.maximum.accumulate(np.quantile(misses, COVERAGE, axis=1, method="higher"))
    value, half = (guess(slots, 1) - start).round(6) % TURN + start, np.interp(distances, depths, reach)
    return Estimate(value, value - half, value + half)


def _memory(known: Numbers, odd: NDArray[np.complex128]) -> float:
    """The correlation from one slot to the next, from the readings that lie the usual distance apart."""
    steps = np.diff(known)
    if len(steps) < FEWEST_TRIALS or not (variance := np.mean(np.abs(odd) ** 2)):
        return _MOST_MEMORY
    close = steps <= np.median(steps)
    likeness = 1 - np.mean(np.abs(np.diff(odd))[close] ** 2) / (2 * variance)
    return float(np.clip(likeness, 1e-3, _MOST_MEMORY) ** (1 / steps[close].mean()))


def _distances(known: Numbers, slots: Numbers) -> Numbers:
    after = np.searchsorted(known, slots).clip(max=len(known) - 1)
    distances: Numbers = np.minimum(np.abs(known[after] - slots), np.abs(slots - known[(after - 1).clip(0)]))
    return distances


def running_totals(known: Numbers, totals: Floats, slots: Numbers, rises: Estimate) -> Estimate:
    """Running totals at `slots`, given the model's estimates of the rise in each of them.

    Between two readings the rise is known, and is shared out as the model expects it to have come. Past the last
    reading, or where the counter was reset in the gap, the estimated rises are added up.
    """
    rises = Estimate._make(np.nan_to_num(figure).clip(0) for figure in rises)
    before, after = (np.searchsorted(known, slots, "right") - 1).clip(0), np.searchsorted(known, slots)
    ends = after.clip(max=len(known) - 1)
    start, rise = totals[before], totals[ends] - totals[before]

    def since(amounts: Floats, until: Numbers) -> Floats:
        """The sum over the slots after the last reading, up to `until`."""
        sums, ends = np.r_[0, np.cumsum(amounts)], np.searchsorted(slots, (known[before], until), "right")
        between: Floats = sums[ends[1]] - sums[ends[0]]
        return between

    # Each slot's weight includes the mean rise over its gap, since the model may expect none at all.
    lengths, opened = (known[ends] - known[before]).clip(1), (ends - 1).clip(0)
    weights = rises.value + (totals[ends] - totals[opened]).clip(0) / (known[ends] - known[opened]).clip(1)
    whole = since(weights, known[ends])
    share = np.divide(since(weights, slots), whole, out=np.zeros(len(slots)), where=whole > 0).clip(0, 1)
    reach = _share_misses(known, totals, lengths)
    bridged = (start + rise * part.clip(0, 1) for part in (share, share - reach, share + reach))
    added = [start + since(figure, slots) for figure in rises]
    closed = (after < len(known)) & (rise >= 0)
    value, lower, upper = (
        np.where(closed, inner.clip(start, totals[ends]), outer) for inner, outer in zip(bridged, added, strict=True)
    )
    lower = np.where((after < len(known)) & (rise < 0), min(totals.min(), 0), lower)
    return Estimate(value, lower, upper)


def _share_misses(known: Numbers, totals: Floats, lengths: Numbers) -> Floats:
    """For gaps of these lengths, how far the share of the rise that has come by their middle may be from a half."""
    spans = 2 ** np.arange(1, int(np.log2(lengths.max(initial=1))) + 2)
    reach = np.ones(len(spans))
    for place, span in enumerate(spans):
        ends = [np.searchsorted(known, known + shift).clip(max=len(known) - 1) for shift in (span // 2, span)]
        rise = totals[ends[1]] - totals
        tried = (known[ends[0]] == known + span // 2) & (known[ends[1]] == known + span) & (rise > 0)
        if np.count_nonzero(tried) >= FEWEST_TRIALS:
            miss = np.quantile(np.abs((totals[ends[0]] - totals)[tried] / rise[tried] - 0.5), COVERAGE)
            reach[place] = min(2 * miss, 1)  # a miss of a half means that it can all come at once, at any time
    return np.interp(lengths, spans, reach)
