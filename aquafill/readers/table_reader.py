"""Read one table, of any format, into readings."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np
import polars as pl

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.readers.containers.grid import as_text, clean, respell
from aquafill.readers.layout import keys
from aquafill.readers.layout.columns import Layout, Measure, Source
from aquafill.readers.layout.labels import is_a_name, read_depths, station_from_path
from aquafill.readers.layout.measures import holds_numbers
from aquafill.readers.layout.roles import infer_layout
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.time_cells import written_times
from aquafill.readers.layout.vocabulary import Role, split_unit
from aquafill.readers.parsed import READINGS, ColumnUse, ParsedFile, TableReport
from aquafill.readers.readings.assembly import Rows, Stack, build_readings
from aquafill.readers.refusals import NoReadingsError, quote
from aquafill.readers.times.dates import ORDERS
from aquafill.readers.times.stamps import read_stamps
from aquafill.readers.values.numbers import (
    MISSING_WORDS,
    Notation,
    decide_decimal,
    is_missing_code,
    missing_codes,
    read_values,
    with_mark,
)
from aquafill.settings.inputs import FileSettings

_SHARE_OF_NUMBERS = 0.2
_NO_SITE = "<None>"  # what a sonde writes until a site is chosen
_NUMBER = r"^\s*(?:[<>＜＞≤≥]?=? ?[-+−]?[.,]?\d[\d., ]*(?:[eE][-+]?\d+)?\s*(?:[UJL]|%|\S*[/°]\p{L}+)?|(?i:nd|bdl))\s*$"


@dataclass(frozen=True)
class Context:
    """Where a table comes from, and the settings for it."""

    path: str
    options: FileSettings
    timezone: str
    sheet: str | None = None  # given where several sheets hold readings


def read_table(source: Source, context: Context) -> ParsedFile:
    """The readings of a table, with a report on how it was understood."""
    options = context.options
    table = source.table
    layout = infer_layout(source, options)
    _drop_worded_measures(source, layout)
    if not layout.measures:
        raise NoReadingsError(
            "no column holds readings",
            "if one does, name it",
            table.header_line,
            ['columns.values = ["the header of a value column"]'],
        )
    if not any(column.count() for column in table.columns):
        report = TableReport(0, {}, _column_uses(table, layout))
        return ParsedFile(READINGS.to_frame(), source.name, 0, ["There is a header, but no rows."], [report])

    stamps = read_stamps(written_times(table, layout), options.date_order, options.timezone or context.timezone)
    unnamed = _name_values(table, layout, context)
    stations, assumed = _read_stations(source, layout, context)
    keys.settle_depth(source, layout, stations, stamps, options)
    keys.check_keys(source, layout, stamps, options, assumed)
    stack = _stack_values(source, layout, options)
    readings, missing = build_readings(
        source, layout, Rows(stations, read_depths(table, layout), stamps), stack, options
    )

    details = {"decimal mark": quote(stack.notation.decimal), "time zone": stamps.zone}
    details |= {"dates": ORDERS[stamps.order]} if stamps.order else {}
    notes = [*table.notes, *layout.notes, *stamps.notes]
    if source.zone_note and not options.timezone and context.timezone == "UTC":
        notes.append(source.zone_note)
    dated = int(np.count_nonzero(stamps.reasons == 0))
    report = TableReport(dated, details, _column_uses(table, layout), stamps.order, unnamed or bool(assumed))
    return ParsedFile(readings, source.name, missing, notes, [report])


def _drop_worded_measures(source: Source, layout: Layout) -> None:
    """Leave out columns whose headers are not known, and whose cells are nearly all words."""
    table = source.table
    for measure in list(layout.measures):
        cells = table.columns[measure.column]
        if measure.sure or cells.dtype == pl.Float64 or not cells.count():
            continue
        if holds_numbers(table, measure.column):
            continue
        texts, numbers, filled = as_text(cells), 0, cells.count()
        if not all(
            re.match(r"[^\W\d]{4}", cell) and not is_missing_code(cell) for cell in table.sample(measure.column)
        ):
            numbers = int(texts.str.contains(_NUMBER).sum())
            filled -= int(texts.str.strip_chars().str.to_lowercase().is_in(["", *MISSING_WORDS]).sum())
        if numbers < _SHARE_OF_NUMBERS * filled:
            layout.measures.remove(measure)
            layout.left_out[measure.column] = "holds words"
            if numbers:
                layout.notes.append(
                    f"{quote(table.names[measure.column])} was left out, since only {numbers:,} of its {filled:,} "
                    "cells are numbers; `columns.values` under [[files]] would have it read."
                )


def _name_values(table: Table, layout: Layout, context: Context) -> bool:
    """Where no header or column names the parameter, the sheet or file may. Returns whether that is so."""
    if context.options.parameter or layout.column(Role.PARAMETER) is not None:
        return False
    stem = PurePosixPath(context.path).name.partition(".")[0]
    parameter, unit = split_unit(clean(context.sheet or stem))
    if layout.column(Role.VALUE) is not None:
        measure = layout.measures[0]
        if is_known_parameter(parameter) or (
            context.sheet and layout.column(Role.STATION) is not None and is_a_name(context.sheet)
        ):
            measure.parameter, measure.unit = parameter, measure.unit or unit
        layout.notes.append(
            f"No column names the parameter, so it is called {quote(measure.parameter)}; `parameter` under [[files]] "
            "sets another."
        )
        return True
    by_station = layout.column(Role.STATION) is None and not context.options.station
    if context.sheet and by_station and is_known_parameter(parameter) and not any(m.sure for m in layout.measures):
        for measure in layout.measures:
            measure.station, measure.parameter, measure.unit = table.names[measure.column], parameter, unit
        layout.notes.append("The sheet was read as one parameter, with a column for each station.")
    return False


def _read_stations(source: Source, layout: Layout, context: Context) -> tuple[pl.Series, str | None]:
    """Each row's station; and that station, if it had to be taken from the path."""
    table, given = source.table, context.options.station
    if (column := layout.column(Role.STATION)) is not None:
        stations = respell(table.columns[column], lambda name: None if name == _NO_SITE else name)
        # A setting replaces the one name that a logger was given, but never merges several stations.
        if given and stations.drop_nulls().n_unique() > 1:
            return stations.fill_null(given), None
        if not given and stations.count():
            return stations, None
    name = given or source.station or table.stated(r"(?:station|site|location)(?:[ _]?(?:name|id|code))?")
    assumed = None
    if name is None:
        name, taken_from = station_from_path(context.path, context.sheet)
        if not layout.measures[0].station:
            assumed = name
            layout.notes.append(
                f"The file names no station, so it takes {quote(name)} from {taken_from}; `station` under [[files]] "
                "sets another."
            )
    return pl.repeat(name, len(table.lines), dtype=pl.String, eager=True), assumed


def _stack_values(source: Source, layout: Layout, options: FileSettings) -> Stack:
    table = source.table
    columns = [table.columns[measure.column] for measure in layout.measures]
    texts = pl.concat(columns if all(column.dtype == pl.Float64 for column in columns) else map(as_text, columns))
    words, numbers = missing_codes((*source.missing, *options.missing), options.not_missing)
    notation = Notation(options.decimal or ".", True, table.separator is None, words, numbers)
    values = read_values(texts, notation)
    limits = [at for measure in layout.measures for at, role in measure.companions.items() if role is Role.LIMIT]
    limits += layout.roles.get(Role.LIMIT, ())
    if options.decimal is None and (not values.usual or limits or table.separator == ";"):
        numeric = [*columns, *(table.columns[column] for column in limits)]
        decimal, grouping = decide_decimal(numeric, table.separator, table.lines)
        if (decimal, grouping) != (".", True):
            notation = replace(notation, decimal=decimal, grouping=grouping)
            mixed = not grouping and not notation.typed
            values = read_values(pl.concat(with_mark(own, decimal) for own in columns) if mixed else texts, notation)
    return Stack(texts, values, notation)


def _describe(measure: Measure) -> str:
    what = f"values of {measure.parameter}" if measure.parameter else "values"
    return (
        what + (f" at {measure.station}" if measure.station else "") + (f", in {measure.unit}" if measure.unit else "")
    )


def _column_uses(table: Table, layout: Layout) -> list[ColumnUse]:
    uses = {column: str(role) for role, columns in layout.roles.items() for column in columns}
    for measure in layout.measures:
        uses[measure.column] = _describe(measure)
        uses |= {column: f"{role} for {table.names[measure.column]}" for column, role in measure.companions.items()}
    return [
        ColumnUse(name or f"(column {column + 1})", uses.get(column) or layout.left_out.get(column, ""), column in uses)
        for column, name in enumerate(table.names)
        if name or table.columns[column].count()
    ]
