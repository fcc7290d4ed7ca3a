"""Write part of a release as CSV or Excel, long or wide, with every estimate still marked."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from aquafill.analysis.diff import require_intact
from aquafill.analysis.selection import QuestionError, spelling
from aquafill.flags import Flag
from aquafill.wording import parameter_label, wall_clock
from aquafill.workspace import durable
from aquafill.workspace.paths import Workspace
from aquafill.workspace.releases import Release, find_release
from aquafill.workspace.schemas import IMPUTED, SERIES, SERIES_KEY

EXCEL_ROWS, EXCEL_COLUMNS = 1_048_576, 16_384
_WIDE_KEY = ["station", "depth", "slot", "time"]
_NAMES = [*SERIES_KEY, "series_unit", "flow"]  # the columns whose text comes from delivered files
_STARTS_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_HARMLESS = r"^([+-]?\d+(\.\d+)?|-)$"  # a name such as -1.5, or a dash for no unit


@dataclass(frozen=True)
class Selection:
    """The rows to export; an empty filter passes everything. Dates are local, inclusive, and of a slot's start."""

    stations: Sequence[str] = ()
    parameters: Sequence[str] = ()
    since: date | None = None
    until: date | None = None


@dataclass(frozen=True)
class Sheet:
    """A table to write. `marks` names, for each column of values, the column that says what they are."""

    rows: pl.LazyFrame
    marks: dict[str, str]


def export_release(
    workspace: Workspace,
    file: Path,
    selection: Selection,
    *,
    release_id: str | None = None,
    wide: bool = False,
    intervals: bool = False,
) -> tuple[Release, int]:
    """Write `file`, in the format that its suffix names, and return the release used and the number of rows.

    A long table always has the intervals; `intervals` adds them to a wide one.
    """
    check_target(workspace, file, (".csv", ".xlsx"))
    release = find_release(workspace, release_id)
    require_intact(release)
    timezone = release.provenance.settings["timezone"]
    rows = _select(release, selection, timezone)
    sheet = _widen(release, rows, intervals) if wide else Sheet(rows, {"value": "origin"})
    height = int(sheet.rows.select(pl.len()).collect().item())
    with durable.replacing(file) as partial:
        if file.suffix.lower() == ".csv":
            write_csv(sheet.rows, partial, timezone)
        else:
            _write_excel(sheet, height, partial, release)
    return release, height


def check_target(workspace: Workspace, file: Path, suffixes: Sequence[str]) -> None:
    """Refuse a file of another format, or one in a folder that is aquafill's own."""
    if file.suffix.lower() not in suffixes:
        endings = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
        raise QuestionError(f"The name {file.name} says no format that can be written; end it in {endings}.")
    if not file.parent.is_dir():
        raise QuestionError(f"There is no folder {file.parent}; make it, or write to another.")
    for folder, danger in (
        (workspace.inbox, "the next run would take its estimates for measurements"),
        (workspace.store, "only aquafill writes"),
        (workspace.published, "releases never change"),
    ):
        if file.parent.resolve().is_relative_to(folder.resolve()):
            raise QuestionError(f"{file} would lie in {folder.name}/, where {danger}; write it somewhere else.")


def _select(release: Release, selection: Selection, timezone: str) -> pl.LazyFrame:
    rows, series = release.scan(IMPUTED.name), release.scan(SERIES.name).collect()
    for column, asked in (("station", selection.stations), ("parameter", selection.parameters)):
        if asked:
            known = series[column].unique().sort().to_list()
            rows = rows.filter(pl.col(column).is_in([spelling(column, name, known) for name in asked]))
    day = wall_clock(pl.col("time"), timezone).dt.date()
    if selection.since:
        rows = rows.filter(day >= selection.since)
    if selection.until:
        rows = rows.filter(day <= selection.until)
    if rows.select("time").head(1).collect().is_empty():
        first, last = release.scan(IMPUTED.name).select(first=day.min(), last=day.max()).collect().row(0)
        raise QuestionError(
            f"No row passes all of these filters; loosen one (the release's slots start from {first} to {last})."
        )
    return rows


def _widen(release: Release, rows: pl.LazyFrame, intervals: bool) -> Sheet:
    """A row per station, depth and slot; and for each parameter its values, then their marks."""
    limit = pl.col("limit").cast(pl.String).str.strip_suffix(".0")
    flagged = pl.when(flag=Flag.SUSPECT).then(pl.lit("suspect"))
    mark = pl.concat_str("origin", limit, flagged, separator=" ", ignore_nulls=True)
    slots = release.scan(SERIES.name).select(*SERIES_KEY, "slot")
    figures = ["value", "mark", *(("lower", "upper") if intervals else ())]
    long = rows.join(slots, on=SERIES_KEY, nulls_equal=True).with_columns(mark=mark)
    table = long.select(*_WIDE_KEY, "parameter", "unit", *figures).collect()
    keys = table.select(_WIDE_KEY).unique().sort(_WIDE_KEY)
    table = table.join(keys.with_row_index("row"), on=_WIDE_KEY, nulls_equal=True)
    parts = table.select("row", "parameter", "unit", *figures).partition_by("parameter", "unit", as_dict=True)

    columns, marks, taken = keys.get_columns(), {}, {*_WIDE_KEY, "utc_offset"}
    for parameter, unit in sorted(parts, key=lambda key: (key[0], key[1] or "")):
        names = _free_names(parameter_label({"parameter": parameter, "unit": unit}), figures, taken)
        own = keys.select(row=pl.row_index()).join(parts[parameter, unit], on="row", how="left", maintain_order="left")
        columns += [own[figure].alias(name) for figure, name in zip(figures, names, strict=True)]
        marks[names[0]] = names[1]
        taken.update(names)
    return Sheet(pl.DataFrame(columns).lazy(), marks)


def _free_names(label: str, figures: list[str], taken: set[str]) -> list[str]:
    """A parameter's headings, numbered if another column has one of them already."""
    stem, number = label, 1
    while not taken.isdisjoint(names := [stem, *(f"{stem} {figure}" for figure in figures[1:])]):
        number += 1
        stem = f"{label} #{number}"
    return names


def _utc_offset(timezone: str, column: str = "time") -> pl.Expr:
    """Such as "+08:00", at each row's time."""
    minutes = (wall_clock(pl.col(column), timezone) - wall_clock(pl.col(column), "UTC")).dt.total_minutes()
    hours, rest = (part.cast(pl.String).str.zfill(2) for part in (minutes.abs() // 60, minutes.abs() % 60))
    return pl.concat_str(pl.when(minutes < 0).then(pl.lit("-")).otherwise(pl.lit("+")), hours, pl.lit(":"), rest)


def _as_text(text: pl.Expr) -> pl.Expr:
    """Put an apostrophe before what a spreadsheet would take for a formula."""
    risky = text.str.contains(_STARTS_FORMULA) & ~text.str.contains(_HARMLESS)
    return pl.when(risky).then("'" + text).otherwise(text).name.keep()


def write_csv(rows: pl.LazyFrame, path: Path, timezone: str) -> None:
    """With local times and their offsets, and with nothing that a spreadsheet would run."""
    schema = rows.collect_schema()
    headings = pl.DataFrame({"name": schema.names()}).select(_as_text(pl.col("name"))).to_series()
    stamps = {
        name: wall_clock(pl.col(name), timezone).dt.strftime("%Y-%m-%dT%H:%M:%S") + _utc_offset(timezone, name)
        for name, kind in schema.items()
        if kind == pl.Datetime
    }
    rows = rows.with_columns(*(_as_text(pl.col(name)) for name in _NAMES if name in schema), **stamps)
    with path.open("wb") as file:
        # The byte-order mark lets Excel read µ and °.
        file.write(headings.to_frame().transpose().write_csv(include_header=False, include_bom=True).encode())
        file.flush()
        rows.sink_csv(file, include_header=False)


def _write_excel(sheet: Sheet, height: int, path: Path, release: Release) -> None:
    from aquafill.analysis.workbook import write_workbook

    width = sheet.rows.collect_schema().len() + 1
    if height >= EXCEL_ROWS or width > EXCEL_COLUMNS:
        raise QuestionError(
            f"The table has {height:,} rows and {width:,} columns, and an Excel sheet holds {EXCEL_ROWS - 1:,} and "
            f"{EXCEL_COLUMNS:,}; write .csv, or narrow it with --station, --parameter, --since or --until"
            + ("." if "slot" in sheet.rows.collect_schema() else ", or try --wide.")
        )
    timezone = release.provenance.settings["timezone"]
    table = sheet.rows.collect()
    offsets = table.select(utc_offset=_utc_offset(timezone)).to_series()
    table = table.with_columns(wall_clock(pl.col("time"), timezone))
    write_workbook(path, table.insert_column(table.get_column_index("time") + 1, offsets), sheet.marks, release)
