"""Log files of Hydrolab's sondes, in which a column for marks follows each value."""

import csv
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from aquafill.readers.containers import limits
from aquafill.readers.formats._cells import SUSPECT
from aquafill.readers.formats._lines import head, numbered_lines
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.settings.inputs import FileSettings

_ROLES = {Role.DATE: "date", Role.CLOCK: "time"}
_SIX_DIGITS = r"^(\d\d)(\d\d)(\d\d)$"
_NO_READING = re.compile(r"[IE]?Batt|Circ", re.IGNORECASE)


def unpack(data: bytes, options: FileSettings) -> list[Source] | None:
    """The readings of a log, without its lines about power loss and calibration."""
    if b"Log File Name" not in head(data) or not re.match(rb'(?:.*\n\s*){0,2}"?Log File Name ?:', head(data)):
        return None
    lines = numbered_lines(data, options)
    headers = lines["text"].str.contains(r'^"?Date"?[,\t]"?Time').arg_true()
    if not len(headers):
        return _captured(lines)
    if len(headers) != 1 or headers[0] + 1 == len(lines):
        return None
    header, below = lines["text"].slice(headers[0], 2)
    separator = "\t" if "\t" in header else ","
    names, units = ([cell.strip() for cell in row] for row in csv.reader((header, below), delimiter=separator))
    rows = lines.slice(headers[0] + 2).filter(pl.col("text").str.contains(r'^"?\d'))
    limits.check_shape(len(rows), len(names))
    fields = rows["text"].str.replace_all('"', "").str.split(separator)

    def cells(column: int) -> pl.Series:
        return fields.list.get(column, null_on_oob=True).str.strip_chars().replace("", None)

    form, days, clocks = units[0].upper(), cells(0), cells(1)
    if form.isalpha():  # MMDDYY and HHMMSS, whose leading zeros a spreadsheet drops
        days, clocks = days.str.zfill(6).str.replace(_SIX_DIGITS, "$1/$2/$3"), clocks.str.zfill(6)
    table = Table(["Date", "Time"], [days, clocks], np.asarray(rows["line"]), separator=separator)
    for column, (name, unit) in enumerate(zip(names, [*units, *[""] * len(names)], strict=False)):
        if column > 1 and name and not _NO_READING.match(name):
            marks = None if "".join(names[column + 1 : column + 2]) else cells(column + 1)
            table = _with_channel(table, name, "pH" if unit == "Units" else unit, cells(column), marks)
    return _source(table, form)


def _captured(lines: pl.DataFrame) -> list[Source] | None:
    """A log as a terminal showed it: columns that end where their names do, and a line with the date above each day."""
    text = pl.col("text")
    marked = lines.with_columns(
        heads=text.str.contains(r"^\s*Time\s") & text.shift(-1).str.starts_with("HHMMSS"),
        units=text.shift(-1),
        form=text.str.extract(r"^Date \(([DMY]{6})\)").forward_fill(),
        day=text.str.extract(r"^Date \([DMY]{6}\) ?: ?(\S*)").forward_fill(),
    )
    headers = marked.filter("heads").select("text", "units").unique()
    rows = marked.filter(text.str.contains(r"^\d{6}\s"))
    if len(headers) != 1 or len(forms := rows["form"].drop_nulls().unique()) != 1:
        return None
    header, units = headers.row(0)
    names = list(re.finditer(r"\S+", header))
    limits.check_shape(len(rows), len(names))

    def cells(start: int, end: int) -> pl.Series:
        return rows["text"].str.slice(start, end - start).str.strip_chars().replace("", None)

    days = rows["day"].str.replace(_SIX_DIGITS, "$1/$2/$3")
    table = Table(["Date", "Time"], [days, rows["text"].str.head(6)], np.asarray(rows["line"]), separator=" ")
    marks = [cells(name.end(), name.end() + 1) for name in names]
    for (before, name), own in zip(pairwise(names), marks[1:], strict=True):
        if not _NO_READING.match(name[0]):
            start, end = before.end() + 1, name.end()
            unit = units[start:end].strip()
            table = _with_channel(table, name[0], "pH" if unit.lower() == "units" else unit, cells(start, end), own)
    # A cut through a number means that the row is not in line with its header.
    shifted = pl.select(pl.any_horizontal(own.str.contains(r"[\d.-]").fill_null(False) for own in marks)).to_series()
    return _source(replace(table, misshapen=np.asarray(shifted)), forms[0])


def _with_channel(table: Table, name: str, unit: str, values: pl.Series, marks: pl.Series | None) -> Table:
    """The table with one more column of readings, of which those with a mark are suspect."""
    table.units[len(table.names)] = unit
    table = table.with_column(name, values)
    if marks is None or not marks.count():
        return table
    return table.with_column(f"{name} flag", marks.set(marks.is_not_null(), SUSPECT))


def _source(table: Table, form: str) -> list[Source]:
    order = "".join(dict.fromkeys(re.findall("[DMY]", form))).lower()
    known = order if order in ("dmy", "mdy", "ymd") else None
    return [Source("Hydrolab", table, _ROLES, True, lambda name: (name, None), date_order=known, logger=True)]
