"""Trace one published value to the files and lines that it came from."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import polars as pl

from aquafill.errors import AquafillError
from aquafill.phrases import counted
from aquafill.series.decided import require_names, series_named
from aquafill.series.stored import SOURCE_KEY
from aquafill.slots import Slots
from aquafill.wording import cell_label, series_label, slot_label, wall_clock
from aquafill.workspace import store
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.releases import Release, find_release
from aquafill.workspace.run import Run
from aquafill.workspace.schemas import IMPUTED, QUARANTINE, SERIES, SERIES_KEY, SOURCES
from aquafill.zones import parse_zone

_MOST_LISTED = 100


def trace(run: Run, station: str, parameter: str, time: datetime, depth: str | None = None) -> Iterator[str]:
    """For each series of these names, the current release's row at that time, then every reading in its slot."""
    release, ledger = find_release(run.workspace), Ledger.of(run.workspace)
    zone = release.provenance.settings["timezone"]
    instant = (time if time.tzinfo else time.replace(tzinfo=parse_zone(zone))).astimezone(UTC)
    sources = release.scan(SOURCES.name).collect()
    require_names(sources, station=station, parameter=parameter, depth=depth)
    named = series_named(sources, station=station, parameter=parameter, depth=depth)
    found = release.scan(SERIES.name).collect().join(named, on=SERIES_KEY, how="semi", nulls_equal=True)
    if found.is_empty():
        raise AquafillError(f"Release {release.id} has no {parameter} at {station}; series.parquet lists its series.")
    if release.provenance.fingerprint != run.fingerprint(ledger):
        yield f"The store has changed since release {release.id}; the readings below are those that count now."
    for series in found.sort(SERIES_KEY).iter_rows(named=True):
        slots = Slots(series["slot"], zone)
        own = pl.all_horizontal(pl.col(key).eq_missing(series[key]) for key in SERIES_KEY)
        in_slot = slots.number(pl.col("time").dt.convert_time_zone("UTC")) == slots.number(pl.lit(instant))
        rows = release.scan(IMPUTED.name).filter(own).filter(in_slot).with_columns(wall_clock(pl.col("time"), zone))
        row = next(rows.collect().iter_rows(named=True), None)
        yield _headline(release, series, row, time)
        readings = _readings(run, ledger, release, sources.filter(own), in_slot)
        readings = readings.with_columns(wall_clock(pl.col("time"), zone))
        yield from (f"  {_line(reading)}" for reading in readings.head(_MOST_LISTED).iter_rows(named=True))
        if more := max(len(readings) - _MOST_LISTED, 0):
            yield f"  ... and {more:,} more."


def _headline(release: Release, series: dict[str, Any], row: dict[str, Any] | None, time: datetime) -> str:
    if not row:
        return f"{series_label(series)} has no row at {time:%Y-%m-%d %H:%M} in release {release.id}."
    basis = f"from {counted(row['readings'], 'reading')}" if row["readings"] else "with no reading behind it"
    return (
        f"{series_label(series)}, {slot_label(series | row)}: {cell_label(row)}, {basis}, flag {row['flag']}, "
        f"in release {release.id}."
    )


def _readings(run: Run, ledger: Ledger, release: Release, sources: pl.DataFrame, in_slot: pl.Expr) -> pl.DataFrame:
    """The stored rows of some spellings in one slot, each with the `reason` for which it is not used, if any."""
    parts = ledger.counted()
    tables = [part.tables for part in parts]
    spellings = sources.select(pl.col(own).alias(key) for key, own in zip(SERIES_KEY, SOURCE_KEY, strict=True))
    stored = pl.concat(
        [
            store.scan(run.workspace, store.READINGS, tables).with_columns(text=store.WRITTEN),
            store.scan(run.workspace, store.QUARANTINE, tables),
        ],
        how="diagonal",
    )
    rows = stored.join(spellings.lazy(), on=SERIES_KEY, how="semi", nulls_equal=True).filter(in_slot).collect()
    rows = rows.with_columns(
        file=pl.Series([part.name for part in parts], dtype=pl.String)[rows["delivery"]],
        version=pl.Series([part.number for part in parts], dtype=pl.Int64)[rows["delivery"]],
    )
    place = ["part", "line", *SERIES_KEY, "time", "file"]
    left_out = release.scan(QUARANTINE.name).with_columns(
        pl.col("time").dt.convert_time_zone("UTC"),
        pl.col("line").cast(pl.UInt32),
        file=pl.col("file").replace(_moves(release, ledger)),
    )
    overruled = left_out.filter(in_slot).select(*place, overruled="reason").unique(place).collect()
    rows = rows.join(overruled, on=place, how="left", nulls_equal=True)
    return rows.with_columns(pl.coalesce("reason", "overruled")).sort("time", "delivery", "part", "line")


def _moves(release: Release, ledger: Ledger) -> dict[str, str]:
    """The present names of the release's files."""
    names = {part.delivery.sha256: part.name for part in ledger.counted()}
    return {file.name: names.get(file.sha256, file.name) for file in release.provenance.inputs}


def _line(reading: dict[str, Any]) -> str:
    place = [f"{reading['file']} (version {reading['version']})", reading["part"], f"line {reading['line']}"]
    value = " ".join(filter(None, (reading["text"] or "a non-detect", reading["unit"])))
    unused = f"; not used: {reading['reason']}" if reading["reason"] else ""
    return f"{', '.join(filter(None, place))}: {value} at {reading['time']:%Y-%m-%d %H:%M}{unused}"
