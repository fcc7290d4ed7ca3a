"""What a regression knows of each slot: the time, and the level and recent past of its drivers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from clr_core.base import Estimate
from clr_core.observations import Floats, Mask

YEAR = 365.2425
PAST_DAYS = (5, 30, 365)
FARTHEST = 5.0  # in standard deviations; a faulty reading of a driver carries an estimate no farther
INTERVAL_WIDTH = 2 * float(special.ndtri(0.95))

# The columns of the features. Each driver after the first adds one more, its level.
DAYS, SEASON, CLOCK, LEVEL, RISE, PAST = 0, (1, 2), (3, 4), 5, 6, (6, 7, 8, 9)
OTHERS = 10


@dataclass(frozen=True)
class Trace:
    """A driver in every slot, in standard deviations on a scale where it is near normal.

    Attributes:
        errors: the standard error of `levels`; 0 where the driver was measured.
        memory: the slots in which its autocorrelation falls to 1/e.
    """

    levels: Floats
    errors: Floats
    memory: float

    @classmethod
    def of(cls, values: Floats, estimate: Estimate | None = None) -> Self:
        """Fill the gaps from `estimate` where it is finite, and else from the readings on either side."""
        seen = ~np.isnan(values)
        knee = _knee(values[seen])
        bent = np.arcsinh(values / knee)
        centre, spread = bent[seen].mean(), bent[seen].std()
        standard = (bent - centre) / spread
        memory = _memory(standard)
        levels, errors = _bridge(standard, seen, memory)
        if estimate is not None:
            # A model may put a dry stream below zero, which on this scale would be far beyond any reading.
            least = min(values[seen].min(), 0)
            value, lower, upper = ((np.arcsinh(part.clip(least) / knee) - centre) / spread for part in estimate)
            known = ~seen & np.isfinite(value + lower + upper)
            levels[known], errors[known] = value[known], ((upper - lower) / INTERVAL_WIDTH)[known]
        return cls(levels.clip(-FARTHEST, FARTHEST).astype(np.float32), errors.astype(np.float32), memory)

    @property
    def measured(self) -> Mask:
        """The slots in which the level is certain."""
        return np.asarray(self.errors == 0)


def _knee(readings: Floats) -> float:
    """Where asinh turns from linear to logarithmic: near zero for a skewed driver, and beyond the readings if not."""
    sizes = np.abs(readings[readings != 0])
    if np.mean(((readings - readings.mean()) / readings.std()) ** 3) < 1:
        return float(10 * sizes.max())
    return float(np.quantile(sizes, 0.5 if np.mean(readings < 0) > 0.05 else 0.01))


def _memory(standard: Floats) -> float:
    """The shortest that any of a few lags implies, since a smooth series forgets faster than its first lag says."""
    memories = [float(len(standard))]
    for lag in (1, 4, 16):
        steps = standard[lag:] - standard[:-lag]
        if len(steps := steps[~np.isnan(steps)]):
            memories.append(-lag / np.log(np.clip(1 - np.mean(steps**2) / 2, 0.05, 1 - 1e-9)))
    return min(memories)


def _bridge(standard: Floats, seen: Mask, memory: float) -> tuple[Floats, Floats]:
    """The mean and standard deviation of a first-order autoregression, given its readings."""
    slots, gaps = np.flatnonzero(seen), np.flatnonzero(~seen)
    times, readings = np.r_[-np.inf, slots, np.inf], np.r_[0, standard[slots], 0]
    after = np.searchsorted(times, gaps)
    left, right = np.exp((times[after - 1] - gaps) / memory), np.exp((gaps - times[after]) / memory)
    whole = 1 - (left * right) ** 2
    levels, errors = standard.copy(), np.zeros(len(standard))
    levels[gaps] = (left * (1 - right**2) * readings[after - 1] + right * (1 - left**2) * readings[after]) / whole
    errors[gaps] = np.sqrt((1 - left**2) * (1 - right**2) / whole)
    return levels, errors


def autoregression(shocks: Floats, kept: float) -> Floats:
    """x[t] = kept * x[t - 1] + shocks[t] along the last axis, by doubling the reach at each step."""
    total, reach = shocks.copy(), 1
    while reach < total.shape[-1] and kept**reach > 1e-7:
        total[..., reach:] += kept**reach * total[..., :-reach]
        reach *= 2
    return total


@dataclass(frozen=True)
class Features:
    """The inputs of the regression, as slot × column.

    Attributes:
        errors: for each way in which gaps in the drivers leave `values` unsure, its change at one standard error.
            The first is the level of the first driver.
    """

    values: Floats
    errors: list[Floats]
    slot_days: float
    driver_memory: float

    @classmethod
    def of(cls, traces: Sequence[Trace], slot_days: float) -> Self:
        """The first driver gives its level and its past; any others give their levels."""
        first, *others = traces
        days = np.arange(len(first.levels)) * slot_days
        turns = 2 * np.pi * np.c_[days / YEAR, days if slot_days < 0.5 else 0 * days]
        past = _past(first.levels.astype(np.float64), slot_days)
        centres, spreads = past[first.measured].mean(axis=0), past[first.measured].std(axis=0).clip(0.02)
        cycles = [wave(turn) for turn in turns.T for wave in (np.cos, np.sin)]
        past = ((past - centres) / spreads).clip(-2 * FARTHEST, 2 * FARTHEST)
        values = np.column_stack([days, *cycles, first.levels, past, *(other.levels for other in others)])

        def change(columns: int | tuple[int, ...], sizes: Floats) -> Floats:
            moved = np.zeros(values.shape, np.float32)
            moved[:, columns] = sizes
            return moved

        errors = [change(LEVEL, first.errors)]
        if first.errors.any():
            errors.append(change(PAST[:2], np.minimum(first.errors[:, None] / spreads[:2], 1)))
        errors += [change(OTHERS + at, other.errors) for at, other in enumerate(others) if other.errors.any()]
        return cls(values, errors, slot_days, first.memory)

    def variances(self, slots: NDArray[np.intp]) -> Floats:
        """Of each column in the given slots."""
        return np.asarray(np.sum([np.square(error[slots], dtype=np.float64) for error in self.errors], axis=0))


def _past(levels: Floats, slot_days: float) -> Floats:
    """The rise since yesterday, the excess over the last days, and the means of the last month and year."""
    keeps = (np.exp(-slot_days / days) for days in PAST_DAYS)
    week, month, year = (autoregression(levels * (1 - kept), kept) for kept in keeps)
    yesterday = levels[(np.arange(len(levels)) - max(1, round(1 / slot_days))).clip(0)]
    return np.column_stack([levels - yesterday, levels - week, month, year])
