"""From standard normal scores to the values of one series, as its kind of quantity allows."""

from functools import cached_property

import numpy as np
import polars as pl

from aquafill.analysis.means import marginals_of
from aquafill.analysis.published import Series
from aquafill.catalogue.kinds import Kind
from clr_core.inference.marginals import heaviness_of
from clr_core.inference.rounding import Resolution
from clr_core.inference.serial import Slots, anomalies
from clr_core.inference.zeros import mostly_zero
from clr_core.observations import Floats

TURN = 360.0


class Distribution:
    """What a series' estimates may be. Arrays of draws are row × draw."""

    def __init__(self, series: Series) -> None:
        self.series = series

    @cached_property
    def history(self) -> tuple[Slots, Floats]:
        """The slots and anomalies of the measurements that are not suspect."""
        series = self.series
        trusted = series.measured & ~series.suspect
        slots, values = series.numbers[trusted], series.values[trusted]
        if series.kind == Kind.DIRECTION and len(values):
            values = turn_from(values, mean_direction(values))
        elif series.kind == Kind.RUNNING_TOTAL:
            slots, values = slots[1:], np.diff(values) / np.diff(slots)
        return slots, anomalies(slots, values, series.slots.periods)

    def enclosing(self, rows: slice) -> slice:
        """The rows that must be drawn for these. A running total is drawn from one reading to the next."""
        if self.series.kind != Kind.RUNNING_TOTAL:
            return rows
        known = np.flatnonzero(self.series.measured)
        start, last = known[known <= rows.start], known[known >= rows.stop - 1]
        return slice(int(start[-1]) if len(start) else 0, int(last[0]) + 1 if len(last) else len(self.series.rows))

    def at(self, rows: slice, scores: Floats) -> Floats:
        """The rows, from the scores of the estimates among them."""
        series, estimated = self.series, ~self.series.measured[rows]
        values = np.repeat(series.values[rows, None], scores.shape[1], axis=1)
        if not estimated.any():
            return values
        cells = series.rows[rows].filter(estimated)
        marginals = marginals_of(cells)
        drawn = marginals.at(scores, self._heaviness)
        if series.kind in {Kind.INTERMITTENT, Kind.AMOUNT} and (usual := self._usual_size):
            dry = (marginals.median == 0) & (marginals.floor == 0)
            wet = mostly_zero(scores[dry], marginals.upper[dry], series.means[rows][estimated][dry], usual)
            drawn[dry] = np.minimum(wet, marginals.ceiling[dry, None])
        values[estimated] = drawn
        return self._never_falling(rows, values) if series.kind == Kind.RUNNING_TOTAL else values

    def with_estimates(self, rows: slice, drawn: Floats) -> Floats:
        """The rows, from draws of their estimates that were made another way, kept within bounds and limits."""
        estimated = ~self.series.measured[rows]
        marginals = marginals_of(self.series.rows[rows].filter(estimated))
        values = np.repeat(self.series.values[rows, None], drawn.shape[1], axis=1)
        values[estimated] = drawn.clip(marginals.floor[:, None], marginals.ceiling[:, None])
        return values

    def as_reported(self, rows: slice, values: Floats) -> Floats:
        """Round the imputed rows as the series is reported, and bring directions back onto the compass."""
        series = self.series
        imputed = ~(series.measured | series.censored)[rows]
        if not imputed.any() or series.kind == Kind.RUNNING_TOTAL:  # a rounded total might pass the next reading
            return values
        own = values[imputed]
        floor, ceiling = series.rows.select(pl.first("floor").fill_null(-np.inf), pl.first("ceiling")).row(0)
        if series.kind == Kind.DIRECTION:
            start = compass_start(series)
            values[imputed] = (self._resolution.round((own - start) % TURN + start) - start) % TURN + start
        else:
            values[imputed] = self._resolution.round(own).clip(floor, ceiling)
        return values

    @cached_property
    def _heaviness(self) -> float:
        return heaviness_of(np.diff(self.history[1]))

    @cached_property
    def _usual_size(self) -> float:
        positive = self.series.values[self.series.measured & (self.series.values > 0)]
        return float(positive.mean()) if len(positive) else 0.0

    @cached_property
    def _resolution(self) -> Resolution:
        """From all measurements: where slots hold the means of several readings, those show no step."""
        return Resolution.of(self.series.values[self.series.measured])

    def _never_falling(self, rows: slice, values: Floats) -> Floats:
        measured = self.series.measured[rows]
        edges = np.flatnonzero(np.diff(np.r_[True, measured, True]))
        for start, stop in edges.reshape(-1, 2):
            before = values[start - 1, 0] if start else -np.inf
            after = values[stop, 0] if stop < len(values) and values[stop, 0] >= before else np.inf
            values[start:stop] = np.sort(values[start:stop].clip(before, after), axis=0)
        return values


def compass_start(series: Series) -> float:
    """Where a series of directions begins its turn: at 0, or at -180."""
    return -TURN / 2 if (series.values < 0).any() else 0.0


def mean_direction(angles: Floats) -> Floats:
    """Along the first axis, in degrees."""
    return np.asarray(np.angle(np.exp(1j * np.radians(angles)).sum(axis=0), deg=True))


def turn_from(angles: Floats, origin: Floats | float) -> Floats:
    """The shorter way round from `origin` to each angle, in degrees from -180 to 180."""
    return (angles - origin + TURN / 2) % TURN - TURN / 2
