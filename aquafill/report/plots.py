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
from aquafill.workspace.chunks import in_chunks, one_ahead, read_rows
from aquafill.workspace.releases import Release

# Past this, each series' share of the page would be too few points to judge anything by.
MOST_SERIES = 50_000


def plot_data(release: Release, series: pl.DataFrame, most_bytes: int) -> dict[str, Any]:
    """The names, the map of gaps and the curves, with the curves in `most_bytes`. `series` is from `listed_series`."""
    series = _with_spans(release, series.head(MOST_SERIES))
    groups = series.group_by("group", "slot").agg(pl.col("first").min()).sort("group", "slot")
    names = {
        "group": groups.select("group", "slot"),
        "station": series.select("station").unique().sort("station"),
        "depth": series.select("depth").unique().sort("depth"),
        "parameter": series.select("parameter", "unit").unique().sort("parameter", "unit"),
    }
    numbered = series.select(
        "rows",
        "span",
        first=pl.col("first") - pl.col("first").min().over("group", "slot"),
        **{name: _numbers(series, table) for name, table in names.items()},
    )

    gap_map, longest = GapMap(numbered), curves.fair_length(numbered["rows"].to_numpy())
    points_left = int(numbered["rows"].clip(upper_bound=longest).sum())
    chunks, done, thinned = [], 0, 0
    for rows in one_ahead(_rows(release, chunk) for chunk in in_chunks(series)):
        gap_map.add(done, rows)
        points = int(np.minimum(rows.lengths, longest).sum())
        packed, shortened = curves.pack_curves(rows, longest, most_bytes * points / points_left)
        chunks.append({"firstSeries": done, **packed})
        most_bytes, points_left = most_bytes - len(packed["data"]), points_left - points
        done, thinned = done + len(rows.lengths), thinned + shortened

    zone = release.provenance.settings["timezone"]
    return {
        "stations": names["station"]["station"].to_list(),
        "depths": names["depth"]["depth"].to_list(),
        "parameters": [parameter_label(row) for row in names["parameter"].to_dicts()],
        "groups": [
            {"name": name, "span": int(span), "stride": int(stride), **_calendar(Slots(slot, zone), first)}
            for (name, slot, first), span, stride in zip(groups.rows(), gap_map.spans, gap_map.strides, strict=True)
        ],
        "series": pack({column.name: column.to_numpy() for column in numbered}),
        "gaps": {"columns": gap_map.columns, **gap_map.packed()},
        "chunks": chunks,
        "shown": len(series),
        "thinned": thinned,
    }


def _numbers(series: pl.DataFrame, names: pl.DataFrame) -> pl.Series:
    numbered = series.join(names.with_row_index("number"), on=names.columns, nulls_equal=True, maintain_order="left")
    return numbered["number"].cast(pl.Int32)


def _with_spans(release: Release, series: pl.DataFrame) -> pl.DataFrame:
    """Add the number of each series' `first` slot, and the `span` of slots from there to its last row."""
    firsts, lasts = [], []
    for chunk in in_chunks(series):
        times, start = read_rows(release, chunk, ["time"])["time"], chunk["start"] - chunk["start"][0]
        firsts.append(times.gather(start))
        lasts.append(times.gather(start + chunk["rows"] - 1))
    first, last = (_slot_numbers(release, series["slot"], pl.concat(times)) for times in (firsts, lasts))
    return series.with_columns(first=first, span=last - first + 1)


def _slot_numbers(release: Release, lengths: pl.Series, times: pl.Series) -> pl.Series:
    zone = release.provenance.settings["timezone"]
    numbers = (pl.when(slot=length).then(Slots(length, zone).number(pl.col("time"))) for length in lengths.unique())
    return pl.DataFrame({"slot": lengths, "time": times}).select(pl.coalesce(numbers)).to_series()


def _rows(release: Release, series: pl.DataFrame) -> curves.Rows:
    """The rows of some neighbouring series. Their times are needed only where some slots have no row."""
    lengths = series["rows"].to_numpy()
    if (series["span"] == series["rows"]).all():
        return curves.Rows.of(lengths, read_rows(release, series, curves.COLUMNS))
    table = read_rows(release, series, ["time", *curves.COLUMNS])
    owners = series.select("slot", "first")[np.repeat(np.arange(len(series)), lengths)]
    position = _slot_numbers(release, owners["slot"], table["time"]) - owners["first"]
    return curves.Rows.of(lengths, table, position.to_numpy())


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
