"""Read one table, of any format, into readings."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np
import polars as pl

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.readers.containers.grid import as_text, clean
from aquafill.readers.layout import derived
from aquafill.readers.layout.blocks import fill_down, with_titles
from aquafill.readers.layout.columns import Layout, Measure, Source
from aquafill.readers.layout.compound_labels import with_dates_from_names, with_series_split
from aquafill.readers.layout.contents import holds_numbers, is_place_name
from aquafill.readers.layout.depth_columns import settle_depth
from aquafill.readers.layout.hidden_bounds import with_hidden_bounds
from aquafill.readers.layout.hidden_keys import find_hidden_key
from aquafill.readers.layout.labels import is_a_name, read_depths, station_from_path
from aquafill.readers.layout.leftovers import check_leftovers
from aquafill.readers.layout.limit_rows import with_limit_row
from aquafill.readers.layout.measures import read_units_in_names
from aquafill.readers.layout.named_station import check_named_station
from aquafill.readers.layout.order_clues import order_by_sequence, settle_order
from aquafill.readers.layout.roles import infer_layout
from aquafill.readers.layout.spots import find_spots
from aquafill.readers.layout.station_names import NO_SITE, read_stations
from aquafill.readers.layout.stations import find_station
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.time_cells import with_stated_time, written_times
from aquafill.readers.layout.unit_rows import with_distant_units
from aquafill.readers.layout.vocabulary import Role, names_a_measurement, split_unit
from aquafill.readers.parsed import READINGS, ColumnUse, ParsedFile, TableReport
from aquafill.readers.readings.assembly import Rows, Stack, build_readings
from aquafill.readers.readings.station_details import station_details
from aquafill.readers.refusals import AmbiguousDatesError, NoReadingsError, quote, toml_text
from aquafill.readers.times.dates import ORDERS
from aquafill.readers.times.stamps import Stamps, read_stamps
from aquafill.readers.values.numbers import (
    Notation,
    decide_decimal,
    missing_codes,
    read_values,
    with_mark,
)
from aquafill.readers.values.sentinels import apply_outlying_codes, apply_stated_codes
from aquafill.settings.inputs import FileSettings

NO_STATION = "The file names no station"
_STATION_HEADER = re.compile(r"(?i)(?:station|site|well|location|stn|point)[ _-]?[a-z]?\d*")
_INSTRUMENT = re.compile(r"(?i)(?:ysi |exo\d? )?(?:sonde|logger|ctd)")  # what stands for a site until one is typed in
_PROPER_NAME = re.compile(r"(?:(?:[A-Z][\w.']*[a-z.]|\d+(?:st|nd|rd|th))(?: |$))+")
_UNIT_LABEL = "units?|einheit|eenheid|unit[ée]|unidade?|enhet"
_STATION_LABEL = (
    r"[%*/\s]*(?:(?:monitoring |sampl(?:e|ing) )?(?:station|site|location)(?:[ _]?(?:name|id|code|no\.?|number))?"
    r"|sampl(?:e|ing) point|well(?:[ _]?(?:name|id))?|stnnbr|站名|地点名?|측정소명?"
    r"|messstellen?(?:-?(?:name|nr\.?|nummer))?|meetpunt|locatie|esta[cç](?:i[oó]n|[aã]o)|stazione|stasjon|станция|站点|測站)"
)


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
    source, layout = _lay_out(source, options)
    if not any(column.count() for column in source.table.columns):
        report = TableReport(0, {}, _column_uses(source.table, layout))
        return ParsedFile(READINGS.to_frame(), source.name, 0, ["There is a header, but no rows."], [report])
    if not source.complete and not source.logger:
        source = replace(source, table=fill_down(source.table, layout))
    table = source.table
    stamps = _read_stamps(table, layout, context)
    if not source.complete:
        stamps = _settle_station(source, layout, stamps, context)
    if not (source.complete or source.logger or layout.blind) and options.columns.series is None:
        find_spots(table, layout, stamps)
    unnamed = _name_values(table, layout, context)
    stations, assumed = _read_stations(source, layout, context)
    settle_depth(source, layout, stations, stamps, options)
    if not (source.complete or source.logger or options.columns.values or len(layout.measures) < 2):
        if options.columns.series is None:
            find_hidden_key(table, layout, stations, stamps)
        derived.leave_out_asides(table, layout)
        derived.leave_out_derived(table, layout, stations, stamps)
        derived.leave_out_constants(table, layout, stations, stamps)
        derived.report_doubtful(table, layout)
        derived.report_passed_over(table, layout, stamps)
    if not source.complete and layout.column(Role.PARAMETER) is not None:
        derived.report_unread(table, layout)
    if not source.complete and layout.column(Role.UNIT) is None:
        read_units_in_names(table, layout)
    if not source.complete and not layout.blind:
        source = replace(source, table=(table := with_hidden_bounds(table, layout)))
    if layout.blind:
        check_leftovers(table, layout, stamps)
    stack = _stack_values(source, layout, options)
    readings, missing = build_readings(
        source, layout, Rows(stations, read_depths(table, layout), stamps), stack, options
    )

    details = {"decimal mark": quote(stack.notation.decimal), "time zone": stamps.zone}
    details |= {"dates": ORDERS[stamps.order]} if stamps.order else {}
    described, on_positions = station_details(table, stations, layout.column(Role.STATION))
    notes = [*table.notes, *layout.notes, *stamps.notes, *on_positions]
    if source.zone_note and not options.timezone and context.timezone == "UTC":
        notes.append(source.zone_note)
    dated = int(np.count_nonzero(stamps.reasons == 0))
    title = None if source.logger else table.title
    report = TableReport(
        dated, details, _column_uses(table, layout), stamps.order, unnamed or bool(assumed), title=title
    )
    return ParsedFile(readings, source.name, missing, notes, [report], described, layout.alternatives)


def _lay_out(source: Source, options: FileSettings) -> tuple[Source, Layout]:
    """The layout, and the table that it describes: with columns added for titles, or for a date above the header."""
    if not source.complete and not source.logger:
        source = replace(source, table=with_distant_units(with_titles(source.table)))
        if options.columns.station is None and options.columns.parameter is None:
            source = replace(source, table=with_series_split(source.table))
    try:
        layout = infer_layout(source, options)
    except NoReadingsError:
        if source.complete or not (dated := with_dates_from_names(source.table) or with_stated_time(source.table)):
            raise
        source = replace(source, table=dated)
        layout = infer_layout(source, options)
        if len(layout.measures) < 4 and not any(measure.sure for measure in layout.measures):
            raise
    table = source.table
    derived.leave_out_words(table, layout)
    if not layout.measures:
        numeric = [table.names[column] for column in layout.spare(table) if holds_numbers(table, column)]
        suggested = [f"columns.values = [{toml_text(name)}]" for name in numeric[-1:] if name]
        raise NoReadingsError("no column holds readings", "if one does, name it", table.header_line, suggested)
    return (source if source.complete else replace(source, table=with_limit_row(table, layout))), layout


def _read_stamps(table: Table, layout: Layout, context: Context) -> Stamps:
    options = context.options
    written = written_times(table, layout, options.year, f"{context.path} {context.sheet or ''}")
    zone = options.timezone or context.timezone
    try:
        return read_stamps(written, options.date_order, zone)
    except AmbiguousDatesError as error:
        settled = settle_order(table, written.dates, error.orders, context.path)
        settled = settled or order_by_sequence({order: read_stamps(written, order, "UTC") for order in error.orders})
        if settled is None:
            raise
    order, clue = settled
    note = f"The dates were read {ORDERS[order]}, as {clue} shows; `date_order` under [[files]] sets another order."
    layout.notes += [] if note in layout.notes else [note]
    return read_stamps(written, order, zone)


def _settle_station(source: Source, layout: Layout, stamps: Stamps, context: Context) -> Stamps:
    """Let the rows choose or check the station column. Returns the stamps, which may depend on it."""
    table, options = source.table, context.options
    if options.columns.station is not None or Role.STATION in source.roles or layout.measures[0].station:
        return stamps
    if layout.column(Role.STATION) is not None:
        check_named_station(table, layout, stamps)
    elif not (options.station or source.station or table.stated(_STATION_LABEL)):
        find_station(source, layout, stamps, station_from_path(context.path, context.sheet)[0])
        if stamps.notes and layout.column(Role.STATION) is not None:  # a time that occurs twice is placed by series
            return _read_stamps(table, layout, context)
    return stamps


def _name_values(table: Table, layout: Layout, context: Context) -> bool:
    """Where no header or column names the parameter, a title, the sheet or the file may. Returns whether that is so."""
    if layout.column(Role.PARAMETER) is not None:
        return False
    unnamed = [measure for measure in layout.measures if measure.parameter is None]
    if context.options.parameter:
        for measure in unnamed:
            measure.parameter = context.options.parameter
        return False
    stem = PurePosixPath(context.path).name.partition(".")[0]
    parameter, unit = split_unit(clean(context.sheet or stem))
    stated = table.stated("parameter|variable|analyte|determinand")
    titled = split_unit(stated or table.title or "")
    if known := bool(stated or is_known_parameter(titled[0])):
        parameter, unit = titled
    known = known or is_known_parameter(parameter)
    if layout.column(Role.VALUE) is not None or unnamed:
        by_sheet = context.sheet and layout.column(Role.STATION) is not None and is_a_name(context.sheet)
        for measure in unnamed or layout.measures:
            if known or by_sheet or unnamed:
                measure.parameter, measure.unit = parameter, measure.unit or unit
            measure.unit = measure.unit or table.stated(_UNIT_LABEL)
        layout.notes.append(
            f"No column names the parameter, so it is called {quote((unnamed or layout.measures)[0].parameter)}; "
            "`parameter` under [[files]] sets another."
        )
        return True
    by_station = layout.column(Role.STATION) is None and not context.options.station and not layout.measures[0].station
    announced = context.sheet or ((stated or is_known_parameter(titled[0])) and len(layout.measures) > 1)
    # Among many names of places, one may end in brackets.
    vouched = [measure.sure or names_a_measurement(table.names[measure.column]) for measure in layout.measures]
    measured = sum(vouched) > len(vouched) // 10
    placed = len(layout.measures) > 1 and all(_STATION_HEADER.fullmatch(table.names[m.column]) for m in layout.measures)
    placed = placed or _are_places([table.names[measure.column] for measure in layout.measures])
    if by_station and not measured and (placed or (announced and known)):
        for measure in layout.measures:
            measure.station, measure.parameter, measure.unit = table.names[measure.column], parameter, unit
        layout.notes.append(f"The table was read as {quote(parameter)}, with a column for each station.")
        return not known and not context.sheet
    return False


def _are_places(headers: list[str]) -> bool:
    """Whether most headers have a word for a place; or a third do, as `South Shore` does among other proper names."""
    places = [name for name in headers if is_place_name(name) and not any(map(_is_parameter, name.split()))]
    proper = all(map(_PROPER_NAME.fullmatch, headers)) and sum(" " in name for name in places) >= len(headers) / 3
    return len(places) > 1 and (proper or len(places) > len(headers) / 2)


def _is_parameter(word: str) -> bool:
    """A word such as the BOD of `Influent BOD`. Lead and Iron may as well name a creek."""
    return is_known_parameter(word) and not (word.istitle() and len(word) < 9)


def _read_stations(source: Source, layout: Layout, context: Context) -> tuple[pl.Series, str | None]:
    """Each row's station; and that station, if it had to be taken from the path."""
    table, given = source.table, context.options.station
    if (stations := read_stations(table, layout)) is not None:
        # A setting replaces the one name that a logger was given, but never merges several stations.
        if given and stations.drop_nulls().n_unique() > 1:
            return stations.fill_null(given), None
        if not given and stations.count():
            return stations, None
    name = given or source.station or table.stated(r"messstellen?-?n(?:r\.?|ummer)") or table.stated(_STATION_LABEL)
    name = None if name == NO_SITE or (name and not given and _INSTRUMENT.fullmatch(name)) else name
    if name is None and (table.stacked is not None or table.columns[layout.column(Role.DATE) or 0].n_unique() == 1):
        name = table.stated(r"(?:client |field )?sample(?: ?(?:id|name))?")  # a report on one sample
    assumed = None
    if name is None:
        name, taken_from = station_from_path(context.path, context.sheet)
        if not layout.measures[0].station:
            assumed = name
            layout.notes.append(
                f"{NO_STATION}, so it takes {quote(name)} from {taken_from}; `station` under [[files]] sets another."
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
    if not source.complete:
        parameters = None if (column := layout.column(Role.PARAMETER)) is None else table.columns[column]
        layout.notes += apply_stated_codes(values, table.preamble, options.not_missing)
        layout.notes += apply_outlying_codes(values, len(columns), parameters, options.not_missing)
    return Stack(texts, values, notation)


def _describe(measure: Measure) -> str:
    what = f"values of {measure.parameter}" if measure.parameter else "values"
    where = ", ".join(filter(None, (measure.station, measure.depth)))
    return what + (f" at {where}" if where else "") + (f", in {measure.unit}" if measure.unit else "")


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
