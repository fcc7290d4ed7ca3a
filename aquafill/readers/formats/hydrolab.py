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
            table.units[len(table.names)] = "pH" if unit == "Units" else unit
            table = table.with_column(name, cells(column))
            if not "".join(names[column + 1 : column + 2]) and (marks := cells(column + 1)).count():
                table = table.with_column(f"{name} flag", marks.set(marks.is_not_null(), SUSPECT))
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
    days = rows["day"].str.replace(_SIX_DIGITS, "$1/$2/$3")
    table = Table(["Date", "Time"], [days, rows["text"].str.head(6)], np.asarray(rows["line"]), separator=" ")
    for before, found in pairwise(re.finditer(r"\S+", header)):
        if not _NO_READING.match(name := found[0]):
            start, width = before.end() + 1, found.end() - before.end() - 1
            unit = units[start : found.end()].strip()
            table.units[len(table.names)] = "pH" if unit.lower() == "units" else unit
            table = table.with_column(name, rows["text"].str.slice(start, width).str.strip_chars().replace("", None))
            if (marks := rows["text"].str.slice(found.end(), 1).str.strip_chars().replace("", None)).count():
                table = table.with_column(f"{name} flag", marks.set(marks.is_not_null(), SUSPECT))
    # A cut through a number means that the row is not in line with its header.
    ends = (rows["text"].str.slice(found.end(), 1) for found in re.finditer(r"\S+", header))
    shifted = pl.select(pl.any_horizontal(pl.lit(end).str.contains(r"[\d.-]") for end in ends)).to_series()
    return _source(replace(table, misshapen=np.asarray(shifted)), forms[0])


def _source(table: Table, form: str) -> list[Source]:
    order = "".join(dict.fromkeys(re.findall("[DMY]", form))).lower()
    known = order if order in ("dmy", "mdy", "ymd") else None
    return [Source("Hydrolab", table, _ROLES, True, lambda name: (name, None), date_order=known, logger=True)]
