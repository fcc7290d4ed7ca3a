"""Build the readings of a table whose layout is known."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from aquafill.flags import Flag
from aquafill.readers.containers.grid import Indices, Mask, as_text, respell
from aquafill.readers.layout.blanks import blank_samples
from aquafill.readers.layout.blocks import begins_with_example
from aquafill.readers.layout.columns import Layout, Source
from aquafill.readers.layout.labels import read_joined, read_name_endings, split_names, stated_or_none
from aquafill.readers.layout.station_names import controls_among
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.parsed import READINGS
from aquafill.readers.readings.censoring import Found, apply_bounds, apply_suffixes, give_bounds_units
from aquafill.readers.readings.flag_columns import read_qualifiers, says
from aquafill.readers.readings.separation import Crowd, keep_apart
from aquafill.readers.reasons import OUTCOMES, STAMP_REASONS, Reason, Reasons
from aquafill.readers.times.stamps import Stamps
from aquafill.readers.values.numbers import Kind, Notation, Values
from aquafill.readers.values.qualifiers import Qualifier
from aquafill.settings.inputs import FileSettings

_WORDS = pl.Series([words for words, _ in OUTCOMES.values()], dtype=pl.String)
_FLAGS = np.array([flag or 0 for _, flag in OUTCOMES.values()], np.uint8)
_SIGNS = pl.Series([None, "<", ">", None, None, None], dtype=pl.String)  # by Kind
_LONGEST_TEXT = 200


@dataclass(frozen=True)
class Rows:
    """What is known of each row."""

    stations: pl.Series
    depths: pl.Series | None
    stamps: Stamps


@dataclass(frozen=True)
class Stack:
    """The value columns, one after another."""

    texts: pl.Series
    values: Values
    notation: Notation


def build_readings(
    source: Source, layout: Layout, rows: Rows, stack: Stack, options: FileSettings
) -> tuple[pl.DataFrame, int]:
    """The readings in the schema `READINGS`, and the number of missing codes."""
    table, values = source.table, stack.values
    held = values.kinds < Kind.MISSING
    qualifiers = read_qualifiers(source, layout, options, held)
    held |= says(qualifiers, Qualifier.BELOW | Qualifier.ABOVE) & ~says(qualifiers, Qualifier.IF_GIVEN)
    missing = int(np.count_nonzero((values.kinds == Kind.MISSING) & ~held))
    places = np.arange(len(held), dtype=np.uint32)[held]
    measures, at = np.divmod(places, np.uint32(max(1, len(table.lines))))
    # Where every row holds one reading, a row's labels serve as they are.
    whole = len(layout.measures) == 1 and len(at) == len(table.lines)

    def spread(column: pl.Series) -> pl.Series:
        return column if whole else column.rechunk()[at]

    parameters, units = (
        _names(table, layout, role, measures, None if whole else at) for role in (Role.PARAMETER, Role.UNIT)
    )
    if layout.column(Role.PARAMETER) is not None and layout.column(Role.UNIT) is None and not units.count():
        parameters, units = split_names(parameters)
    if (endings := read_name_endings(table, layout, options.keep_methods_apart)) is not None:
        parameters = parameters + spread(endings)
    if any(measure.ending for measure in layout.measures):
        parameters = parameters + pl.Series([f", {measure.ending}" for measure in layout.measures])[measures]
    found = Found(at, measures, values.numbers[held], values.kinds[held], qualifiers[held], parameters, units)
    if values.suffixes is not None:
        apply_suffixes(found, values.suffixes.gather(places))
    apply_bounds(found, table, layout, stack.notation)
    shared = layout.column(Role.UNIT)
    by_row = layout.column(Role.PARAMETER) is not None or values.suffixes is not None
    if by_row or any(measure.companion(Role.UNIT, shared) is not None for measure in layout.measures):
        give_bounds_units(found, layout)
    reasons = _reasons(found, table, rows)
    if not source.complete and (blanks := blank_samples(table, layout)) is not None:
        reasons[blanks[at]] = Reason.NO_SAMPLE

    stations = spread(rows.stations)
    if any(measure.station for measure in layout.measures):
        stations = pl.Series([measure.station for measure in layout.measures], dtype=pl.String).gather(measures)
    depths = None if rows.depths is None else spread(rows.depths)
    if any(measure.depth for measure in layout.measures):
        depths = pl.Series([measure.depth for measure in layout.measures], dtype=pl.String).gather(measures)
    time = spread(_without(pl.Series(rows.stamps.utc), rows.stamps.reasons != Reason.NONE))
    if source.stamped_at_end:
        early = np.array([measure.column in source.stamped_at_end for measure in layout.measures])
        time = time - pl.Series(early[measures] * source.interval)
    samples, methods = (
        read_joined(table, layout, Role.SAMPLE, Role.SAMPLE_TYPE),
        read_joined(table, layout, Role.METHOD),
    )
    columns = {
        "station": stations,
        "depth": depths,
        "parameter": found.parameters,
        "unit": found.units,
        "time": time.cast(READINGS["time"]),
        "value": pl.Series(found.numbers, nan_to_null=True),
        "censoring": _SIGNS[found.kinds] if found.kinds.any() else None,
        "flag": _flags(found, reasons),
        "reason": _WORDS.gather(reasons) if reasons.any() else None,
        "text": _texts(stack.texts, places, at, reasons, rows.stamps) if reasons.any() else None,
        "sample": None if samples is None else spread(samples),
        "method": None if methods is None else spread(methods),
        "line": pl.Series(table.lines[at], dtype=pl.UInt32),
    }
    readings = pl.DataFrame({name: column for name, column in columns.items() if column is not None})
    readings = readings.with_columns(
        pl.lit(None, dtype).alias(name) for name, dtype in READINGS.items() if name not in readings.columns
    )
    crowd = _crowd(readings, table, layout, rows, at, reasons)
    readings = keep_apart(readings, at, crowd, source, layout, options)
    readings = readings.with_columns(copy=_copies(readings, crowd.readings, rows.stamps.moved[at[crowd.readings]]))
    return readings.select(READINGS.names()), missing


def _without(column: pl.Series, unwanted: Mask) -> pl.Series:
    return column.scatter(np.flatnonzero(unwanted), None) if unwanted.any() else column


def _names(table: Table, layout: Layout, role: Role, measures: Indices, rows: Indices | None) -> pl.Series:
    """The parameter or unit of each reading: from the column of that role, or from the reading's measure."""
    own = [measure.parameter if role is Role.PARAMETER else measure.unit for measure in layout.measures]
    shared = layout.column(role)
    columns = [measure.companion(role, shared) for measure in layout.measures]
    if all(column is None for column in columns):
        return pl.Series(own, dtype=pl.String)[measures]
    parts = []
    for at, (name, column) in enumerate(zip(own, columns, strict=True)):
        if column is None or (name and len(own) > 1 and column == shared and role is Role.UNIT):
            readings = pl.repeat(name, len(table.lines), dtype=pl.String, eager=True)
        else:
            readings = respell(table.columns[column], stated_or_none if role is Role.UNIT else str)
            readings = readings.fill_null(name) if name and role is Role.UNIT else readings
        parts.append(readings if rows is None else readings[rows[measures == at]])
    return pl.concat(parts)


def _reasons(found: Found, table: Table, rows: Rows) -> Reasons:
    """The first thing that is wrong with each reading; later lines below take precedence."""
    reasons = np.zeros(len(found.rows), np.uint8)
    if says(found.qualifiers, Qualifier.ABSENT | Qualifier.ESTIMATE).any():
        numbers = found.kinds == Kind.NUMBER
        reasons[says(found.qualifiers, Qualifier.ABSENT) & numbers] = Reason.ABSENT
        reasons[says(found.qualifiers, Qualifier.ESTIMATE) & numbers] = Reason.ESTIMATE
    reasons[(found.kinds == Kind.ABOVE) & np.isnan(found.numbers)] = Reason.NO_UPPER_LIMIT
    reasons[found.kinds == Kind.TEXT] = Reason.NOT_A_NUMBER
    reasons[says(found.qualifiers, Qualifier.OUT_OF_RANGE)] = Reason.OUT_OF_RANGE
    reasons[says(found.qualifiers, Qualifier.REJECTED)] = Reason.REJECTED
    if found.parameters.has_nulls():
        reasons[found.parameters.is_null().to_numpy()] = Reason.NO_PARAMETER

    of_row = np.where(rows.stations.is_null().to_numpy(), np.uint8(Reason.NO_STATION), np.uint8(Reason.NONE))
    of_row = np.where(rows.stamps.reasons > 0, rows.stamps.reasons, of_row)
    if blanks := controls_among(rows.stations):
        of_row[rows.stations.is_in(blanks).fill_null(False).to_numpy()] = Reason.NO_SAMPLE
    if begins_with_example(table):
        of_row[0] = Reason.NO_SAMPLE
    if table.misshapen is not None:
        of_row[table.misshapen] = Reason.MISSHAPEN
    if of_row.any():
        reasons = np.where(of_row[found.rows] > 0, of_row[found.rows], reasons)
    reasons[says(found.qualifiers, Qualifier.NO_SAMPLE)] = Reason.NO_SAMPLE
    if table.misshapen is not None:  # its number may be another column's, or half of one
        found.numbers[reasons == Reason.MISSHAPEN], found.kinds[reasons == Reason.MISSHAPEN] = np.nan, Kind.TEXT
    return reasons


def _flags(found: Found, reasons: Reasons) -> pl.Series:
    flags = _FLAGS[reasons]
    if found.qualifiers.any():
        usable = reasons == Reason.NONE
        flags[usable & says(found.qualifiers, Qualifier.PASS)] = Flag.PASS
        flags[usable & says(found.qualifiers, Qualifier.SUSPECT | Qualifier.ESTIMATE)] = Flag.SUSPECT
    return _without(pl.Series(flags), flags == 0)


def _texts(stack: pl.Series, places: Indices, rows: Indices, reasons: Reasons, stamps: Stamps) -> pl.Series:
    """What each reading that is quarantined said; or its stamp, where that is at fault."""
    quarantined = np.flatnonzero(reasons)
    stamp = pl.concat_str(
        [pl.lit(as_text(part.gather(rows[quarantined]))) for part in stamps.written], separator=" ", ignore_nulls=True
    )
    of_stamp = pl.lit(pl.Series(np.isin(reasons[quarantined], STAMP_REASONS))) & (stamp != "")
    said = pl.select(pl.when(of_stamp).then(stamp).otherwise(pl.lit(as_text(stack.gather(places[quarantined])))))
    texts = said.to_series().fill_null("").str.strip_chars().str.head(_LONGEST_TEXT)
    return pl.repeat(None, len(reasons), dtype=pl.String, eager=True).scatter(quarantined, texts)


def _crowd(readings: pl.DataFrame, table: Table, layout: Layout, rows: Rows, at: Indices, reasons: Reasons) -> Crowd:
    """The usable readings that may be copies or replicates. Only rows that share a hash of their keys can hold any."""
    keys = [rows.stations, pl.Series(rows.stamps.utc), *([] if rows.depths is None else [rows.depths])]
    if len(layout.measures) == 1 and len(at) == len(table.lines):
        keys.append(readings["parameter"])
    elif (column := layout.column(Role.PARAMETER)) is not None:
        keys.append(respell(table.columns[column]))
    hashes = pl.DataFrame({str(number): key for number, key in enumerate(keys)}).hash_rows().to_numpy()
    ordered = np.sort(hashes)
    shared = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(shared):
        return Crowd(np.zeros(0, np.int64), hashes)
    return Crowd(
        np.flatnonzero(pl.Series(hashes).is_in(pl.Series(shared).implode()).to_numpy()[at] & (reasons == 0)), hashes
    )


def _copies(readings: pl.DataFrame, crowded: Indices, moved: Mask) -> pl.Series:
    """Mark each usable reading that repeats an earlier one."""
    copies = np.zeros(len(readings), bool)
    if len(crowded):
        same = readings[crowded].select(pl.exclude("flag", "reason", "text", "line"), moved=moved)
        copies[crowded] = ~same.select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()
    return pl.Series(copies)
