"""Find the stretches of a block's time in which tonight's rows can differ from the parent release's."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.flags import Flag
from aquafill.version import VERSION
from aquafill.workspace import durable
from aquafill.workspace.arrays import read_arrays, write_arrays

Numbers = NDArray[np.int64]

# One ascending number for series and slot.
_APART = 2**40
_PLACE = pl.col("series").cast(pl.Int64) * _APART + pl.col("slot")
# A check's verdict on a run of so many slots counts as one on a lone reading.
_LONGEST_LONE = 2


class Stretch(NamedTuple):
    """A run of slots, from `first` to just before `end`."""

    first: int
    end: int

    def widened(self, margin: int) -> "Stretch":
        return Stretch(self.first - margin, self.end + margin)


class Differences(NamedTuple):
    """Slots that differ from one night to the next.

    Attributes:
        news: those in which a reading came, went or changed.
        moving: those too in which a row did, or its distance from a reading, or the flags of a run of readings.
        reflagged: those in which no more happened than that a check judged a lone reading otherwise.
    """

    news: Numbers
    moving: Numbers
    reflagged: Numbers


@dataclass(frozen=True)
class Digest:
    """What a block's rows were made from, slot by slot.

    Attributes:
        series: a fingerprint of the series' names, kinds and bounds.
        slots: those that have a row, in order.
        hashes: for each of them, one of its cells as they were delivered, one of their flags, and one of its gaps.
    """

    series: str
    slots: Numbers
    hashes: NDArray[np.uint64]

    @classmethod
    def of(cls, series: pl.DataFrame, cells: pl.DataFrame) -> Self:
        """Another version of Polars may hash otherwise. Every slot then seems changed, which is safe."""
        read = _read_places(cells)
        unread, doubted = _unread_rows(series, read), (pl.col("flag") == Flag.SUSPECT) & (pl.col("fault") == 0)
        tables = (
            cells.select(pl.exclude("flag", "fault"), doubted),
            cells.select("slot", key=pl.col("series") * 256 + pl.col("flag")),
            unread.with_columns(gap=_distances(unread, read)),
        )
        slots = _union(cells["slot"].to_numpy(), unread["slot"].to_numpy())
        hashes = np.zeros((len(tables), len(slots)), np.uint64)
        filled, empty = (_places_in(slots, table["slot"].to_numpy()) for table in (cells, unread))
        for sums, table, at in zip(hashes, tables, (filled, filled, empty), strict=True):
            np.add.at(sums, at, table.hash_rows().to_numpy())
        lasting = series.select(pl.exclude("first", "last", "omitted", "modelled"))
        return cls(durable.fingerprint(lasting.rows(), VERSION), slots, hashes)

    @classmethod
    def read(cls, path: Path) -> Self:
        stored = read_arrays(path)
        return cls(str(stored["series"]), stored["slots"], stored["hashes"])

    def write(self, path: Path) -> None:
        write_arrays(path, vars(self))

    def since(self, earlier: Self) -> Differences:
        """How it differs from an earlier digest of the same series."""
        slots = _union(self.slots, earlier.slots)
        both = np.zeros((2, len(self.hashes), len(slots)), np.uint64)
        for padded, each in zip(both, (self, earlier), strict=True):
            padded[:, slots.searchsorted(each.slots)] = each.hashes
        cells, flags, gaps = both[0] != both[1]
        runs = [run for run in _runs(slots[flags], 1) if len(run) > _LONGEST_LONE]
        moving = np.unique(np.concatenate([slots[cells | gaps], *runs]))
        return Differences(slots[cells], moving, np.setdiff1d(slots[flags], moving))

    def count(self, stretch: Stretch) -> int:
        """How many slots of a stretch have a row."""
        return int(np.ptp(self.slots.searchsorted(stretch)))


def around(slots: Numbers, margin: int) -> list[Stretch]:
    """All that lies within `margin` of some slots. Two stretches whose margins of context would overlap are joined."""
    return [Stretch(int(run[0]), int(run[-1]) + 1).widened(margin) for run in _runs(slots, 4 * margin)]


def _union(*slots: Numbers) -> Numbers:
    """What `np.union1d` gives, in a fraction of its time."""
    ordered = np.sort(np.concatenate(slots))
    return ordered[np.r_[True, ordered[1:] != ordered[:-1]]]


def _places_in(slots: Numbers, some: Numbers) -> Numbers:
    """Most records have a row in every slot, and need no search."""
    return some - slots[0] if slots[-1] - slots[0] < len(slots) else slots.searchsorted(some)


def _runs(slots: Numbers, longest_step: int) -> list[Numbers]:
    return np.split(slots, np.flatnonzero(np.diff(slots) > longest_step) + 1) if len(slots) else []


def gaps_at(rows: pl.DataFrame, cells: pl.DataFrame) -> NDArray[np.int32]:
    """For rows with a `series` and a `slot`, the distance to the nearest reading among a block's cells."""
    return _distances(rows, _read_places(cells))


def _distances(rows: pl.DataFrame, read: Numbers) -> NDArray[np.int32]:
    places = rows.select(_PLACE).to_series().to_numpy()
    after = read.searchsorted(places)
    distances = (np.abs(read.take(at, mode="clip") - places) for at in (after - 1, after))
    return np.asarray(np.minimum(*distances), np.int32)


def _read_places(cells: pl.DataFrame) -> Numbers:
    return cells.select(_PLACE.filter(pl.col("readings") > 0)).to_series().to_numpy()


def _unread_rows(series: pl.DataFrame, read: Numbers) -> pl.DataFrame:
    """The `series` and `slot` of each published row that is at none of the places `read`."""
    spans = series.select("first", "last", "omitted").with_row_index("series")
    omitted = spans.select("series", "omitted").explode("omitted").drop_nulls().unnest("omitted")
    breaks = np.flatnonzero(np.diff(read) > 1)

    def edges(table: pl.DataFrame) -> tuple[Numbers, Numbers]:
        base = table["series"].to_numpy().astype(np.int64) * _APART
        return base + table["first"].to_numpy(), base + table["last"].to_numpy() + 1

    # Such a row lies in its series' span, and neither in an omitted span nor in a run of readings.
    spanned, left_out, runs = edges(spans), edges(omitted), (read[np.r_[0, breaks + 1]], read[np.r_[breaks, -1]] + 1)
    rises, falls = np.r_[spanned[0], left_out[1], runs[1]], np.r_[spanned[1], left_out[0], runs[0]]
    order = np.argsort(points := np.r_[rises, falls], kind="stable")
    inside = np.flatnonzero(np.where(order < len(rises), 1, -1).cumsum() == 1)
    ranges = pl.DataFrame({"first": points[order[inside]], "end": points[order[inside + 1]]})
    place = pl.int_ranges("first", "end").explode().drop_nulls() + _APART // 2
    return ranges.select(series=(place // _APART).cast(pl.UInt32), slot=place % _APART - _APART // 2)
