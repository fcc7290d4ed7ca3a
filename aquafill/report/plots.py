"""Everything that the page's two plots need, from one pass over the release."""

from datetime import UTC, datetime, timezone
from typing import Any

import numpy as np
import polars as pl

from aquafill.report import curves
from aquafill.report.completeness import GapMap
from aquafill.report.packing import pack
from aquafill.slots import YEAR, Slots
from aquafill.wording import parameter_label, wall_clock
from aquafill.workspace.chunks import in_chunks, read_rows
from aquafill.workspace.releases import Release

# Past this, each series' share of the page would be too few points to judge anything by.
MOST_SERIES = 50_000


def plot_data(release: Release, series: pl.DataFrame, most_bytes: int) -> dict[str, Any]:
    """The names, the map of gaps and the curves, with the curves in `most_bytes`. `series` is from `listed_series`."""
    series = _with_first_slots(release, series.head(MOST_SERIES))
    groups = series.group_by("group", "slot").agg(pl.col("first").min()).sort("group", "slot")
    names = {
        "group": groups.select("group", "slot"),
        "station": series.select("station").unique().sort("station"),
        "depth": series.select("depth").unique().sort("depth"),
        "parameter": series.select("parameter", "unit").unique().sort("parameter", "unit"),
    }
    numbered = series.select(
        "start",
        "rows",
        first=pl.col("first") - pl.col("first").min().over("group", "slot"),
        **{name: _numbers(series, table) for name, table in names.items()},
    )

    gap_map, longest = GapMap(numbered), curves.fair_length(numbered["rows"].to_numpy())
    points_left = int(numbered["rows"].clip(upper_bound=longest).sum())
    chunks, done, thinned = [], 0, 0
    for chunk in in_chunks(numbered):
        rows = curves.Rows.of(chunk["rows"].to_numpy(), read_rows(release, chunk, curves.COLUMNS))
        gap_map.add(done, rows)
        points = int(np.minimum(rows.lengths, longest).sum())
        packed, shortened = curves.pack_curves(rows, longest, most_bytes * points / points_left)
        chunks.append({"firstSeries": done, **packed})
        most_bytes, points_left = most_bytes - len(packed["data"]), points_left - points
        done, thinned = done + len(chunk), thinned + shortened

    zone = release.provenance.settings["timezone"]
    return {
        "stations": names["station"]["station"].to_list(),
        "depths": names["depth"]["depth"].to_list(),
        "parameters": [parameter_label(row) for row in names["parameter"].to_dicts()],
        "groups": [
            {"name": name, "span": int(span), "stride": int(stride), **_calendar(Slots(slot, zone), first)}
            for (name, slot, first), span, stride in zip(groups.rows(), gap_map.spans, gap_map.strides, strict=True)
        ],
        "series": pack({column.name: column.to_numpy() for column in numbered.drop("start")}),
        "gaps": {"columns": gap_map.columns, **gap_map.packed()},
        "chunks": chunks,
        "shown": len(series),
        "thinned": thinned,
    }


def _numbers(series: pl.DataFrame, names: pl.DataFrame) -> pl.Series:
    numbered = series.join(names.with_row_index("number"), on=names.columns, nulls_equal=True, maintain_order="left")
    return numbered["number"].cast(pl.Int32)


def _with_first_slots(release: Release, series: pl.DataFrame) -> pl.DataFrame:
    """Add the number of each series' `first` slot. Its other rows follow with no break, so they need no times."""
    times = [
        read_rows(release, chunk, ["time"])["time"].gather(chunk["start"] - chunk["start"][0])
        for chunk in in_chunks(series)
    ]
    zone = release.provenance.settings["timezone"]
    firsts = (
        pl.when(slot=length).then(Slots(length, zone).number(pl.col("time"))) for length in series["slot"].unique()
    )
    return series.with_columns(pl.concat(times)).with_columns(first=pl.coalesce(firsts))


def _calendar(slots: Slots, first: int) -> dict[str, Any]:
    """How the page finds a slot's time: from `origin`, in steps of `months` or else of `seconds`, on one `clock`.

    Short slots keep their length when the clocks change, so their times are shown at one offset all year.
    """
    plain = Slots(slots.length)

    def shown(number: int) -> datetime:
        start: datetime = plain.starts(number, 1).item()
        return start.replace(tzinfo=None)

    clock = slots.timezone
    for season in range(4):
        number = first + round(season * YEAR / 4 / slots.seconds)
        instant = slots.starts(number, 1)
        if slots.seconds < 86_400 and pl.select(wall_clock(pl.lit(instant), slots.timezone)).item() != shown(number):
            clock = f"{timezone(shown(number) - instant.item().replace(tzinfo=None))} all year"
    return {
        "slot": slots.length,
        "origin": shown(first).replace(tzinfo=UTC).timestamp() * 1000,
        "months": round(slots.seconds * 12 / YEAR) if slots.length.endswith(("mo", "q", "y")) else 0,
        "seconds": slots.seconds,
        "clock": clock,
    }
