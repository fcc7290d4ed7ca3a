"""What lies around a gap, as numbers that the second stage can learn from."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from clr_core.extended.compiled import compiled
from clr_core.extended.depths import between_depths, profiles
from clr_core.extended.fitting import Fitting
from clr_core.extended.free_cells import GAP, MEASURED
from clr_core.observations import Floats, Mask

RELATED_COLUMNS, RELATED_STATIONS = 4, 2
RELATED = RELATED_COLUMNS + RELATED_STATIONS
OWN_STEPS = 18
STEPS = OWN_STEPS + 2 * RELATED
STATES = 12 + 4 * RELATED
NO_READING = 10**6  # the distance to one that does not exist
SHORT_GAP = 3  # slots
LUNAR = 1.035  # the length of two tides, in days
PRESENCE = 30  # readings at which a series counts half as one to learn from
CALM_PRIOR = 3.0  # readings' worth of trust that a stretch is as calm as its series


class Features(NamedTuple):
    """One row for each cell.

    Attributes:
        steps: ways in which the fill might be moved, such as onto the line between readings, in `units`.
        states: all else that may tell which of them to take.
        to_line: the step onto the straight line between the series' readings; 0 beyond its first or last.
        units: the standard deviation of the cell given all others, in spreads.
        short: whether its gap is one of a few slots.
    """

    steps: Floats
    states: Floats
    to_line: Floats
    units: Floats
    short: Mask


class Surroundings:
    """A fill, with how much each measurement surprises the model.

    Attributes:
        residuals: each measurement less what all other cells imply of it, in standard deviations; else 0.
        implied, levels: what all other cells imply of each; and the fill in standard deviations of the parameter.
        usual: station × column × 1, their mean size in each series.
    """

    def __init__(self, fitting: Fitting, kinds: NDArray[np.int8], fill: Floats, usual: Floats | None = None) -> None:
        self.record, self.kinds, self.fill = fitting.record, kinds, fill
        record, precision = fitting.record, fitting.precision
        self.units = (precision.diagonal**-0.5).reshape(*fill.shape[:2], 1)
        known = (kinds == MEASURED).astype(np.float32)
        self.residuals = precision.times(fill, fitting.scratch) * self.units
        self.implied = fill - self.residuals * self.units
        self.residuals *= known
        surprise = np.abs(self.residuals)
        if usual is None:
            overall = (surprise.sum() + 1) / (known.sum() + 1)
            usual = (surprise.sum(2, keepdims=True) + 10 * overall) / (known.sum(2, keepdims=True) + 10)
        self.usual: Floats = usual
        surprise /= usual
        lags = record.bands.lags
        self._in_time = [_ratio(_sums(surprise, size), _sums(known, size)) for size in (7, 2 * lags + 1, 10 * lags + 1)]
        self._in_visit, self._in_network = (_ratio(surprise.sum(axis), known.sum(axis)) for axis in (1, 0))
        self.levels = record.to_scaled(fill)
        self._related = _most_related(fitting)
        self._in_depth = np.zeros((2, *fill.shape), np.float32)
        for columns, depths in profiles(record.data.labels):
            levels = self.levels[:, columns]
            line, likeness = between_depths(levels, kinds[:, columns] != GAP, depths)
            self._in_depth[:, :, columns] = (line - levels) * likeness / record.season.spread[:, columns], likeness
        self._smooth = _sums(fill, lags // 2 * 2 + 1) / np.float32(lags // 2 * 2 + 1)

    def distances(self, cells: NDArray[np.int64]) -> NDArray[np.int64]:
        """The slots from each of `cells`, which are in order, back and forth to its series' other readings."""
        return _distances(self.kinds.reshape(-1), cells, self.kinds.shape[2])

    def change_across(self, cells: NDArray[np.int64], distances: NDArray[np.int64]) -> Floats:
        """How far apart the readings on the two sides of each cell are."""
        back, forth = distances % NO_READING
        changes: Floats = np.abs(self.fill.take(cells + forth) - self.fill.take(cells - back))
        return changes

    def volatility(self, cells: NDArray[np.int64]) -> list[Floats]:
        """How much the measurements around each cell surprise the model, as logarithms of ratios.

        They are taken over its series, three windows in time, the rest of its visit, and the other stations.
        """
        station, column, slot = np.unravel_index(cells, self.fill.shape)
        ratios = [self.usual[station, column, 0], *(ratio.take(cells) for ratio in self._in_time)]
        return [np.log(ratio) for ratio in (*ratios, self._in_visit[station, slot], self._in_network[column, slot])]

    def company(self, cells: NDArray[np.int64]) -> list[Floats]:
        """From -1 to 1: how far the depths around each cell, and its most related columns, were read in its slot.

        A short solve understates how far columns that are lost together can stray together.
        """
        series, slot = np.divmod(cells, self.fill.shape[2])
        others, strengths = (each[:, :RELATED_COLUMNS] for each in self._related)
        shares = strengths**2 / ((strengths**2).sum(1, keepdims=True) + 1e-6)
        known = np.zeros(len(cells), np.float32)
        for other, share in zip(others.T, shares.T, strict=True):
            known += share[series] * (self.kinds.take(other[series] * self.fill.shape[2] + slot) != GAP)
        return [2 * self._in_depth[1].take(cells) - 1, 2 * known - 1]

    def features(self, cells: NDArray[np.int64]) -> Features:
        """For cells that are gaps."""
        record, slots = self.record, self.fill.shape[2]
        series, distances = cells // slots, self.distances(cells)
        units, spread = self.units.take(series), record.season.spread.take(series)
        steps, states = np.empty((len(cells), STEPS), np.float32), np.empty((len(cells), STATES), np.float32)
        rows = self.fill.reshape(-1, slots), self.residuals.reshape(-1, slots), self.kinds.reshape(-1, slots)
        lengths = round(min(record.periods, default=1)), 3 * record.bands.lags + 1
        _describe(cells, distances, *rows, self.units.ravel(), *self._related, *lengths, steps, states)
        fill = self.fill.take(cells)
        steps[:, 0], steps[:, 1] = fill / units / 3, (self._smooth.take(cells) - fill) / units
        steps[:, 2] = self._in_depth[0].take(cells) / units
        others = [self.levels.take(cells).clip(-4, 4), np.log(units * spread) + 1, self._in_depth[1].take(cells)]
        states[:, :9] = np.array([*others, *(2 * ratio for ratio in self.volatility(cells))]).T
        states[:, 9] = (self.levels.take(cells) - spread * fill).clip(-4, 4)
        states[:, -RELATED:] = self.levels.take(self._related[0][series] * slots + cells[:, None] % slots).clip(-4, 4)
        return Features(
            steps, states, self._to_line(cells, distances) / (units * spread), units, distances.sum(0) <= SHORT_GAP + 1
        )

    def _to_line(self, cells: NDArray[np.int64], distances: NDArray[np.int64]) -> Floats:
        back, forth = distances % NO_READING
        # The ends are the fill's, which leaves a reading that surprises it, so that a spike does not spread.
        last, following = self.levels.take(cells - back), self.levels.take(cells + forth)
        line = last + (following - last) * back / np.maximum(back + forth, 1)
        steps: Floats = ((line - self.levels.take(cells)) * (back * forth > 0)).astype(np.float32)
        return steps


def _sums(array: Floats, size: int) -> Floats:
    sums: Floats = ndimage.uniform_filter1d(array, size, mode="constant") * np.float32(size)
    return sums


def _ratio(sums: Floats, counts: Floats) -> Floats:
    return (sums + CALM_PRIOR) / (counts + CALM_PRIOR)


def _most_related(fitting: Fitting) -> tuple[NDArray[np.int64], Floats]:
    """For each series: those at its station, then those of its column, that say most of it, and their correlations.

    The correlations are partial, and 0 where there are too few others.
    """
    precision = fitting.precision
    stations, columns = fitting.fill.shape[:2]
    weights = (precision.kernels**2).sum(1).reshape(stations, columns)
    by_column = precision.columns.mT @ ((precision.stations.T**2 @ weights)[..., None] * precision.columns)
    by_station = precision.stations.T @ (((precision.columns**2).mean(0).T @ weights.T)[..., None] * precision.stations)
    present = fitting.record.counts / (fitting.record.counts + PRESENCE)
    numbers = np.arange(stations * columns).reshape(stations, columns)
    at_station = _strongest(by_column, present, numbers, RELATED_COLUMNS)
    in_column = _strongest(by_station, present.T, numbers.T, RELATED_STATIONS)
    others, strengths = (
        np.concatenate([first, second.swapaxes(0, 1)], axis=2).reshape(-1, RELATED)
        for first, second in zip(at_station, in_column, strict=True)
    )
    return others.astype(np.int64), strengths.astype(np.float32)


def _strongest(
    precisions: Floats, present: Floats, numbers: NDArray[np.int64], count: int
) -> tuple[NDArray[np.int64], Floats]:
    sizes = np.sqrt(np.einsum("ijj->ij", precisions))
    partial = (np.eye(precisions.shape[1]) - precisions / sizes[:, None] / sizes[..., None]) * present[:, None]
    partial = np.pad(partial, ((0, 0), (0, 0), (0, count)))
    order = np.argsort(-np.abs(partial), axis=2, kind="stable")[..., :count]
    others = np.take_along_axis(numbers[:, None], order % numbers.shape[1], axis=2)
    return others, np.take_along_axis(partial, order, axis=2)


@compiled
def _distances(kinds: NDArray[np.int8], cells: NDArray[np.int64], slots: int) -> NDArray[np.int64]:
    distances = np.full((2, len(cells)), NO_READING, np.int64)
    for side in range(2):
        way = 1 if side else -1
        for count in range(len(cells)):
            # Taken from the far end, a cell in the same gap as the one before needs no search of its own.
            row = len(cells) - 1 - count if side else count
            end = cells[row] - cells[row] % slots + (slots if side else -1)
            done = cells[row + way] if count else end
            at = cells[row] + way
            while at != end and at != done and kinds[at] == GAP:
                at += way
            if at != end and kinds[at] != GAP:
                distances[side, row] = abs(at - cells[row])
            elif at != end and distances[side, row + way] != NO_READING:
                distances[side, row] = abs(at - cells[row]) + distances[side, row + way]
    return distances


@compiled
def _describe(
    cells: NDArray[np.int64],
    distances: NDArray[np.int64],
    fill: Floats,
    residuals: Floats,
    kinds: NDArray[np.int8],
    units: Floats,
    others: NDArray[np.int64],
    strengths: Floats,
    cycle: int,
    farthest: int,
    steps: Floats,
    states: Floats,
) -> None:
    """Fill in the steps and states that take a walk along the series. Arrays are series × slot."""
    slots = fill.shape[1]
    for row in range(len(cells)):
        series, slot = divmod(cells[row], slots)
        own, step, state, unit = fill[series], steps[row], states[row], units[series]
        back, forth = distances[0, row], distances[1, row]
        last, following = slot - back % NO_READING, slot + forth % NO_READING
        share, here = back / (back + forth), own[slot]
        step[3] = (own[last] + share * (own[following] - own[last]) - here) / unit
        for side in range(2):
            end, way, distance = (following, 1, forth) if side else (last, -1, back)
            fade = 1 / math.sqrt(distance)
            step[4 + side] = fade * (own[end] - here) / unit
            step[6 + side] = fade * (own[min(max(end + way, 0), slots - 1)] - own[end]) / unit
            step[8 + side] = fade * residuals[series, end]
            step[10 + side] = (own[min(max(slot + way, 0), slots - 1)] - here) / unit
            step[12 + side] = residuals[series, min(max(slot + way * cycle, 0), slots - 1)]
            step[14 + side] = fade * (own[min(max(end + 3 * way, 0), slots - 1)] - own[end]) / unit
            step[16 + side] = residuals[series, min(max(slot + way * math.ceil(LUNAR * cycle), 0), slots - 1)]
            state[10 + side] = math.log(min(distance, farthest)) - 1
        for rank in range(RELATED):
            other, strength = others[series, rank], strengths[series, rank]
            theirs, weight = fill[other], math.copysign(math.sqrt(abs(strength)), strength)
            line = theirs[last] + share * (theirs[following] - theirs[last])
            step[OWN_STEPS + 2 * rank] = weight * (theirs[slot] - line) / units[other]
            step[OWN_STEPS + 2 * rank + 1] = weight * residuals[other, slot]
            state[12 + 3 * rank] = abs(weight) * (1 if kinds[other, slot] == GAP else -1)
            state[13 + 3 * rank] = weight * min(max(theirs[slot], -4), 4)
            change = weight * (theirs[following] - theirs[last]) / units[other]
            state[14 + 3 * rank] = change / (2 + abs(change) / 2)
