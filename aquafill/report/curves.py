"""The points that the series viewer draws: every row while they fit, else each stretch's extremes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.flags import Flag, Origin
from aquafill.report.packing import Floats, Integers, Packed, decimals, pack

COLUMNS = ["value", "lower", "upper", "origin", "limit", "flag"]
MEASURED, BELOW, ABOVE, IMPUTED = (
    list(Origin).index(origin) for origin in (Origin.MEASURED, Origin.BELOW_LIMIT, Origin.ABOVE_LIMIT, Origin.IMPUTED)
)
# Added to a point's origin; `unpack.js` has the same numbers.
SUSPECT, FAILED, HAS_LIMIT = 4, 8, 16

MOST_POINTS = 3_000_000
MOST_POINTS_OF_A_SERIES = 250_000
_POINTS_PER_STRETCH = 3  # on average: two of each kind that occurs in it
# An estimate is rounded by at most half of this share of its interval's width, and of its own size.
_ROUNDING = 0.05


@dataclass(frozen=True)
class Rows:
    """The rows of some neighbouring series, one after the other. `position` counts slots from a series' start."""

    lengths: Integers
    position: Integers
    kind: Integers
    value: Floats
    lower: Floats
    upper: Floats
    limit: Floats

    @classmethod
    def of(cls, lengths: Integers, table: pl.DataFrame, position: Integers | None = None) -> Self:
        """Take the `COLUMNS` of series that have `lengths` rows each; with no `position`, in unbroken slots."""
        marks = {SUSPECT: pl.col("flag") == Flag.SUSPECT, FAILED: pl.col("flag") == Flag.FAILED}
        marks[HAS_LIMIT] = pl.col("limit").is_not_null()
        kind = pl.sum_horizontal(
            pl.col("origin").to_physical(), *(mark.cast(pl.UInt8) * bit for bit, mark in marks.items())
        )
        return cls(
            lengths,
            np.arange(len(table)) - np.repeat(np.cumsum(lengths) - lengths, lengths) if position is None else position,
            table.select(kind.cast(pl.UInt8)).to_series().to_numpy(),
            *(table[name].to_numpy() for name in ("value", "lower", "upper", "limit")),
        )

    @property
    def origin(self) -> Integers:
        return self.kind & (SUSPECT - 1)

    def count(self, which: NDArray[np.bool_]) -> Integers:
        """How many of these rows each series has."""
        return np.add.reduceat(which, np.cumsum(self.lengths) - self.lengths, dtype=np.int32)


def fair_length(lengths: Integers) -> int:
    """The most points that any one series may have, if shorter ones stay whole and all fit in `MOST_POINTS`."""
    ordered = np.sort(lengths)
    shares = (MOST_POINTS - (np.cumsum(ordered) - ordered)) // np.arange(len(ordered), 0, -1)
    cut = shares[shares < ordered]
    return min(int(cut[0] if len(cut) else ordered[-1]), MOST_POINTS_OF_A_SERIES)


def pack_curves(rows: Rows, longest: int, most_bytes: float) -> tuple[Packed, int]:
    """Pack the series in about `longest` points each, or fewer to stay within `most_bytes`.

    Also returns how many series were thinned.
    """
    longest = min(longest, int(rows.lengths.max()))
    while True:
        stretches = max(longest // _POINTS_PER_STRETCH, 1)
        strides = np.where(rows.lengths > longest, -(-rows.lengths // stretches), 1)
        packed = pack(_arrays(rows, strides))
        if len(packed["data"]) <= most_bytes or stretches == 1:
            return packed, int(np.count_nonzero(strides > 1))
        longest = int(longest * 0.95 * most_bytes / len(packed["data"]))


def extremes(rows: Rows, strides: Integers) -> NDArray[np.bool_]:
    """In each stretch of `strides` slots, the rows that reach lowest and highest, for each kind of row apart.

    So no peak is lost, a suspect value hides no sound one, and a lone gap or non-detect still shows.
    """
    stride = np.repeat(strides, rows.lengths)
    kept: NDArray[np.bool_] = stride == 1
    if kept.all():
        return kept
    begins = (rows.position == 0) | (np.diff(rows.position // stride, prepend=0) != 0)
    kinds = rows.kind & (FAILED - 1)
    group = np.cumsum(begins) * (int(kinds.max()) + 1) + kinds
    for reach in (np.fmin(rows.lower, rows.limit), -np.fmax(rows.upper, rows.limit)):
        least, first = np.full(group.max() + 1, np.inf), np.full(group.max() + 1, len(group))
        np.minimum.at(least, group, reach)
        hits = np.flatnonzero(reach == least[group])
        np.minimum.at(first, group[hits], hits)
        kept[hits[first[group[hits]] == hits]] = True
    return kept


def _arrays(rows: Rows, strides: Integers) -> dict[str, Integers]:
    kept, origin = extremes(rows, strides), rows.origin
    estimated = np.flatnonzero(kept & (origin != MEASURED))
    width = rows.upper[estimated] - rows.lower[estimated]
    points, position = rows.count(kept), rows.position[kept]
    steps = np.diff(position, prepend=0)
    firsts = np.cumsum(points) - points
    steps[firsts] = position[firsts]
    arrays = {
        "stride": strides,
        "points": points,
        "measured": rows.count(origin == MEASURED),
        "imputed": rows.count(origin == IMPUTED),
        "suspect": rows.count(rows.kind & SUSPECT > 0),
        "step": steps,
        "kind": rows.kind[kept],
        **decimals("measurement", rows.value[kept & (origin == MEASURED)]),
        **decimals("limit", rows.limit[kept & (rows.kind >= HAS_LIMIT)]),
    }
    for name, column in (("value", rows.value), ("lower", rows.lower), ("upper", rows.upper)):
        numbers = column[estimated]
        arrays |= decimals(name, numbers, _ROUNDING * np.minimum(width, np.abs(numbers)))
    return arrays
