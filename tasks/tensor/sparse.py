"""Cut a sparse network into parts whose station × column × slot boxes are well filled.

A fit costs what its box holds, filled or not. So the series are put in several orders, the cost of the two boxes is
worked out for every place at which an order could be cut, and the best cut is made; then the same for each side.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from clr_core.hashing import uniform
from clr_core.observations import Floats, Mask

Indices = NDArray[np.intp]

# A box of this many cells is fitted in about a second, and is never cut. Thin series lose little by being parted.
SMALL_BOX, SMALL_BOX_IF_THIN = 200_000, 20_000
# With more stations and columns than this together, each cell costs more in proportion.
WIDE_BOX = 150
# A parameter is thin if no station has this many readings of it, which is too few to learn what it moves with.
FEWEST_READINGS = 8
# A box is sparse when it holds this many cells for each one within the span of a series.
SPARSE = 4.0
# The share of its cost that a cut must save: in a sparse box, and in any other. There, only a rare few may be cut off.
LEAST_SAVING, LEAST_SAVING_IF_DENSE, RARE_SHARE = 0.1, 0.3, 0.01
# The readings of one visit say most about each other, so a saving that parts many of them counts for less.
WORTH_IF_VISITS_ARE_PARTED = 0.5
_ROUNDS = 30


class _Spans(NamedTuple):
    """One entry for each series."""

    station: Indices
    column: Indices
    parameter: Indices
    first: Indices
    last: Indices
    readings: Indices
    thin: Indices

    def take(self, rows: Indices) -> "_Spans":
        return _Spans(*(field[rows] for field in self))


def dense_parts(series: pl.DataFrame) -> list[Indices]:
    """The rows of each part, the part with most readings first.

    Args:
        series: `station`, `column` and `parameter` (integers), the `first` and `last` slot, and a count of `readings`.
    """
    thin = pl.col("readings").max().over("parameter") < FEWEST_READINGS
    table = series.with_columns(pl.col("station").rank("dense"), thin=thin).select(_Spans._fields)
    spans = _Spans._make(column.to_numpy().astype(np.intp) for column in table)
    parts, pending = [], [np.arange(len(series))]
    while pending:
        rows = pending.pop()
        if (side := _best_cut(spans.take(rows))) is None:
            parts.append(rows)
        else:
            pending += [rows[side], rows[~side]]
    return sorted(parts, key=lambda rows: (-spans.readings[rows].sum(), rows[0]))


def _best_cut(spans: _Spans) -> Mask | None:
    spans = spans._replace(station=_ranks(spans.station), column=_ranks(spans.column))
    cells = _growing_boxes(spans)[-1]
    small = SMALL_BOX_IF_THIN if spans.thin.all() else SMALL_BOX
    cost = cells * max(1, (spans.station.max() + spans.column.max()) / WIDE_BOX)
    if cost <= small:
        return None
    sparse = cost > SPARSE * np.sum(spans.last - spans.first + 1)
    if sparse and (thin := spans.thin > 0).any() and not thin.all():
        rest = _growing_boxes(spans.take(np.flatnonzero(~thin)))[-1]
        if rest < (1 - LEAST_SAVING_IF_DENSE) * cells:
            return thin
    best, side = LEAST_SAVING if sparse else LEAST_SAVING_IF_DENSE, None
    for keys, parts_visits in _orders(spans):
        order = np.argsort(keys, kind="stable")
        ordered = spans.take(order)
        before, after = _growing_boxes(ordered), _growing_boxes(spans.take(order[::-1]))[::-1]
        worth = 1 - (before[:-1] + after[1:]) / cells
        share = np.cumsum(ordered.readings)[:-1] / ordered.readings.sum()
        rare = np.minimum(share, 1 - share) <= RARE_SHARE
        worth *= np.where(rare, 1, sparse * (WORTH_IF_VISITS_ARE_PARTED if parts_visits else 1))
        worth *= np.diff(keys[order]) > 0
        if len(worth) and worth.max() > best:
            best, side = worth.max(), keys <= keys[order[worth.argmax()]]
    return side


def _growing_boxes(spans: _Spans) -> Floats:
    """The cells in the box around the first series, around the first two, and so on."""
    cells: Floats = np.maximum.accumulate(spans.last) - np.minimum.accumulate(spans.first) + 1.0
    for labels in (spans.station, spans.column):
        cells *= np.bincount(np.unique(labels, return_index=True)[1], minlength=len(labels)).cumsum()
    return cells


def _orders(spans: _Spans) -> Iterator[tuple[Indices, bool]]:
    """Keys to sort the series by, each with whether a cut in that order parts the series of a station."""
    # A parameter's depths inform each other, so they count as one.
    places = np.unique(spans.parameter * (spans.station.max() + 1) + spans.station) // (spans.station.max() + 1)
    spread = np.bincount(places)[spans.parameter]
    by_station: list[Floats | Indices] = [_likeness(spans), np.bincount(spans.station)]
    for values in (spread, spans.first, -spans.last):
        least = np.full(spans.station.max() + 1, values.max())
        np.minimum.at(least, spans.station, values)
        by_station.append(least)
    for scores in by_station:
        yield _ranks(scores)[spans.station], False
    yield spread, True
    yield spans.first, True
    yield spans.last, True


def _likeness(spans: _Spans) -> Floats:
    """A score that is alike for stations with the same columns: the first axis of a correspondence analysis."""
    stations, columns = np.bincount(spans.station), np.bincount(spans.column)
    scores = uniform(np.arange(len(stations)))
    for _ in range(_ROUNDS):
        of_columns = np.bincount(spans.column, scores[spans.station]) / columns
        scores = np.bincount(spans.station, of_columns[spans.column]) / stations
        scores -= np.average(scores, weights=stations)
        scores /= np.abs(scores).max() or 1
    return scores.round(9)


def _ranks(scores: Floats | Indices) -> Indices:
    return np.unique(scores, return_inverse=True)[1]
