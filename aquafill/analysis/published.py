"""A release's series as arrays, read a few at a time."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.analysis.means import expected_values
from aquafill.analysis.regressed import Key, Regressed
from aquafill.analysis.selection import QuestionError
from aquafill.catalogue.kinds import Kind, named_kind
from aquafill.flags import Flag, Origin
from aquafill.settings.summaries import Selection
from aquafill.slots import Slots
from aquafill.wording import series_label, wall_clock
from aquafill.workspace.chunks import in_chunks, listed_series, read_rows
from aquafill.workspace.releases import Release
from aquafill.workspace.schemas import IMPUTED, SERIES, SERIES_KEY
from clr_core.hashing import hash_labels
from clr_core.observations import Floats, Mask

ONE_MORE_RUN = "it was estimated by an earlier version of aquafill, so one more `aquafill run` is needed"
_COLUMNS = ["time", "value", "lower", "upper", "mean", "origin", "limit", "readings", "flag"]


@dataclass(frozen=True, eq=False)
class Series:
    """One published series.

    Attributes:
        entry: its row of `PublishedRecord.listed`.
        rows: the published columns, with the number of each `slot`, and the series' `floor` and `ceiling`.
    """

    entry: dict[str, Any]
    slots: Slots
    rows: pl.DataFrame

    @property
    def key(self) -> Key:
        return self.entry["station"], self.entry["depth"], self.entry["parameter"], self.entry["unit"]

    @property
    def label(self) -> str:
        return series_label(self.entry)

    @property
    def is_outdated(self) -> bool:
        """Whether it was estimated for a release of format 1, which knew no kinds of quantity and no flow."""
        return self.entry["kind"] is None

    @property
    def kind(self) -> Kind:
        return named_kind(*self.key[2:]) if self.is_outdated else Kind(self.entry["kind"])

    @cached_property
    def numbers(self) -> NDArray[np.int64]:
        """Those of its slots, ascending. A season that was never sampled has none."""
        return self.rows["slot"].to_numpy()

    @cached_property
    def values(self) -> Floats:
        return self.rows["value"].to_numpy()

    @cached_property
    def means(self) -> Floats:
        return (self.rows["mean"] if "mean" in self.rows.columns else expected_values(self.rows)).to_numpy()

    @cached_property
    def measured(self) -> Mask:
        return self.has_origin(Origin.MEASURED)

    @cached_property
    def censored(self) -> Mask:
        return ~self.measured & ~self.has_origin(Origin.IMPUTED)

    @cached_property
    def suspect(self) -> Mask:
        return np.asarray(self.rows["flag"].to_numpy() == Flag.SUSPECT)

    def has_origin(self, origin: Origin) -> Mask:
        return np.asarray(self.rows["origin"].to_physical().to_numpy() == list(Origin).index(origin))

    def seed_key(self, seed: int, *, shared: bool = False) -> np.uint64:
        """What seeds its noise, or the noise that it shares with the same parameter at other stations."""
        names = [self.slots.length, *self.key[shared:]]
        return np.uint64(hash_labels([json.dumps(names)], f"draws {seed}")[0])

    def between(self, since: date | None, until: date | None) -> slice:
        """The rows whose slots start on these local days."""
        if not (since or until):
            return slice(0, len(self.rows))
        clock = self.rows.select(wall_clock(pl.col("time"), self.slots.timezone)).to_series()
        before = (clock < datetime.combine(since, time.min)).sum() if since else 0
        within = (clock <= datetime.combine(until, time.max)).sum() if until else len(clock)
        return slice(int(before), int(within))


class PublishedRecord:
    """The rows of one release.

    Attributes:
        listed: its `series` table, with each one's `number` and `start`.
    """

    def __init__(self, release: Release) -> None:
        self.release, self.timezone = release, str(release.provenance.settings["timezone"])
        listed = listed_series(release).with_row_index("number")
        later = SERIES.empty().drop(listed.columns, strict=False)  # the columns that format 1 lacks
        self.listed = listed.with_columns(pl.lit(None, kind).alias(name) for name, kind in later.schema.items())
        held = release.scan(IMPUTED.name).collect_schema()
        self._columns = [name for name in _COLUMNS if name in held]

    @cached_property
    def regressed(self) -> Regressed:
        return Regressed(self.release.path)

    def read(self, chosen: pl.DataFrame) -> Iterator[Series]:
        """Some rows of `listed`, in order."""
        wanted = pl.col("number").is_in(chosen["number"].implode())
        for chunk in in_chunks(self.listed):
            if (own := chunk.filter(wanted)).is_empty():
                continue
            span = chunk.filter(pl.col("number").is_between(own["number"][0], own["number"][-1]))
            rows = self._with_bounds(span, read_rows(self.release, span, self._columns))
            numbered = {
                length: rows.with_columns(slot=Slots(length, self.timezone).number(pl.col("time"))).rechunk()
                for length in own["slot"].unique()
            }
            for entry in own.iter_rows(named=True):
                part = numbered[entry["slot"]].slice(entry["start"] - span["start"][0], entry["rows"])
                yield Series(entry, Slots(entry["slot"], self.timezone), part)

    def find(self, key: Key) -> pl.DataFrame:
        """The row of `listed` with these names, if there is one."""
        return self.listed.filter(pl.col(name).eq_missing(part) for name, part in zip(SERIES_KEY, key, strict=True))

    def no_rows(self, selection: Selection, chosen: pl.DataFrame) -> QuestionError:
        """The error for dates between which the chosen series have no slot."""
        ends = pl.concat([series.rows["time"].gather([0, -1]) for series in self.read(chosen)]).sort().to_frame()
        days = ends.select(wall_clock(pl.col("time"), self.timezone).dt.date()).to_series()
        asked = " and ".join(f"`{name}`" for name in ("since", "until") if getattr(selection, name))
        return QuestionError(f"No row passes {asked}; the slots of these series start from {days[0]} to {days[-1]}.")

    @staticmethod
    def _with_bounds(series: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
        """Format 1 stated none. There, a series whose intervals never go below zero is taken to stop at it."""
        counts = series["rows"].to_numpy()
        lowest = pl.Series(np.minimum.reduceat(rows["lower"].to_numpy(), np.cumsum(counts) - counts))
        assumed = pl.when(pl.col("kind").is_null() & (pl.lit(lowest) >= 0)).then(0.0)
        bounds = series.select(pl.coalesce("floor", assumed), "ceiling")
        return rows.hstack(bounds[np.repeat(np.arange(len(series)), counts)])
