"""What a table's rows show of a column that may name stations."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.contents import looks_like_place, share
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.tallies import Tally, key_of
from aquafill.readers.layout.vocabulary import Role, header_words, hints_at, why_no_measurement
from aquafill.readers.times.stamps import Stamps
from aquafill.readers.values.numbers import is_missing_code

_OF_SERIES = (Role.DEPTH, Role.PARAMETER, Role.UNIT, Role.FRACTION, Role.MEDIUM, Role.SERIES, Role.METHOD)


@dataclass(frozen=True)
class Candidate:
    column: int
    hint: int  # 3 for a word such as "station", 2 for a water body, 1 for an id or a name
    labels: int
    gain: int  # rows that it tells apart
    recurs: bool
    placelike: bool


class DatedRows:
    """The dated rows of a table."""

    def __init__(self, table: Table, layout: Layout, stamps: Stamps) -> None:
        dated = np.flatnonzero(stamps.reasons == 0)
        self.table, self.layout, self.times = table, layout, stamps.utc[dated]
        self.tally = Tally(table, None if len(dated) == len(table.lines) else dated)
        self.when = key_of(pl.Series(self.times))

    def candidate(self, column: int, visit: list[int]) -> Candidate:
        tally, name = self.tally, self.table.names[column]
        about = hints_at(name, "about") and not re.search("desc", name, re.IGNORECASE)
        hints = (hints_at(name, "station"), hints_at(name, "water body"), hints_at(name, "label", "sample"))
        labels, given = tally.count(column), tally.cells(column).is_not_null().to_numpy()
        visits = pl.Series(tally.key(column, self.when)[given]).n_unique() + (not given.all())
        return Candidate(
            column,
            0 if about or not any(hints) else 3 - hints.index(True),
            labels,
            tally.count(self.when, *visit, column) - tally.count(self.when, *visit),
            visits >= 1.25 * labels,
            share(self.table, column, looks_like_place) > 0.5,
        )

    def share_of_namesakes(self, station: int, other: int) -> float:
        """The share of stations that go with several labels of another column during the same period."""
        if self.tally.determines(station, other):
            return 0.0
        cells = {"station": self.tally.cells(station), "other": self.tally.cells(other).str.to_lowercase()}
        rows = pl.DataFrame(cells | {"time": self.times}).drop_nulls()
        spans = rows.group_by("station", "other").agg(start=pl.min("time"), end=pl.max("time")).sort("start")
        overlaps = pl.col("start") <= pl.col("end").cum_max().shift()
        return float(spans.group_by("station").agg(both=overlaps.any()).select(pl.mean("both")).item() or 0)

    def run_side_by_side(self, column: int) -> bool:
        """Whether a column's labels last through the same period, as stations do and visits or deployments do not."""
        rows = pl.DataFrame({"label": self.tally.key(column), "time": self.times})
        spans = rows.group_by("label").agg(span=pl.max("time") - pl.min("time"))["span"].to_numpy()
        return bool(np.median(spans) > np.ptp(self.times) / 2)

    def sways_values(self, column: int) -> bool | None:
        """Whether the values differ between a column's labels far more than within them; None with too few rows."""
        parameter = self.layout.column(Role.PARAMETER)
        parts = [
            pl.DataFrame({"label": self.tally.key(column), "value": self.tally.cells(measure.column)}).with_columns(
                pl.col("value").str.replace(",", ".").str.strip_chars("<> ").cast(pl.Float64, strict=False),
                series=at if parameter is None else self.tally.key(parameter),
            )
            for at, measure in enumerate(self.layout.measures[:20])
        ]
        rank, size, labels = pl.col("rank"), pl.len(), pl.col("label").n_unique()
        ranked = pl.concat(parts).drop_nulls().with_columns(rank=pl.col("value").rank().over("series"))
        ranked = ranked.with_columns(usual=rank.mean().over("series", "label"))
        between = (pl.col("usual") - rank.mean()).pow(2).sum() / (labels - 1)
        within = (rank - pl.col("usual")).pow(2).sum() / (size - labels)
        judged = ranked.group_by("series").agg(size=size, ratio=between / within).filter(pl.col("size") >= 15)
        ratios = judged["ratio"].drop_nans()
        return bool((ratios > 5).sum() >= len(ratios) / 3) if len(ratios) else None

    def is_logged(self) -> bool:
        """Whether rows follow each other at one steady pace, as those of one instrument do."""
        steps = np.diff(self.times)
        return len(steps) > 9 and bool(np.mean((steps == np.median(steps)) & (steps != 0)) > 0.8)


def series_columns(layout: Layout) -> list[int]:
    return [column for role in _OF_SERIES for column in layout.roles.get(role, ())]


def is_filled(table: Table, column: int) -> bool:
    sample = table.sample(column)
    given = sum(not is_missing_code(cell) for cell in sample)
    if (count := table.columns[column].count()) * given > 0.6 * len(table.lines) * len(sample):
        return True
    return count * given > 0.6 * max(cells.count() for cells in table.columns) * len(sample)  # blank rows do not count


def position_columns(table: Table, layout: Layout) -> list[int]:
    """The columns of latitude and longitude, if there are both."""
    spare = [at for at in layout.spare(table) if why_no_measurement(table.names[at]) == "a coordinate"]
    found = [
        next((at for at in spare if re.search(axis, header_words(table.names[at]))), None)
        for axis in ("lat|[纬緯]度", "lo?ng?|[经經]度")
    ]
    return [column for column in found if column is not None] if None not in found else []
