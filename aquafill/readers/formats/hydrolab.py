"""Log files of Hydrolab's sondes, in which a column for marks follows each value."""

import csv
import re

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
_NO_READING = re.compile(r"[IE]?Batt|Circ", re.IGNORECASE)


def unpack(data: bytes, options: FileSettings) -> list[Source] | None:
    """The readings of a log, without its lines about power loss and calibration."""
    if b"Log File Name" not in head(data) or not re.match(rb'(?:.*\n\s*){0,2}"?Log File Name ?:', head(data)):
        return None
    lines = numbered_lines(data, options)
    headers = lines["text"].str.contains(r'^"?Date"?[,\t]"?Time').arg_true()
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
        days, clocks = days.str.zfill(6).str.replace(r"^(\d\d)(\d\d)(\d\d)$", "$1/$2/$3"), clocks.str.zfill(6)
    table = Table(["Date", "Time"], [days, clocks], np.asarray(rows["line"]), separator=separator)
    for column, (name, unit) in enumerate(zip(names, [*units, *[""] * len(names)], strict=False)):
        if column > 1 and name and not _NO_READING.match(name):
            table.units[len(table.names)] = "pH" if unit == "Units" else unit
            table = table.with_column(name, cells(column))
            if not "".join(names[column + 1 : column + 2]) and (marks := cells(column + 1)).count():
                table = table.with_column(f"{name} flag", marks.set(marks.is_not_null(), SUSPECT))
    order = "".join(dict.fromkeys(re.findall("[DMY]", form))).lower()
    known = order if order in ("dmy", "mdy", "ymd") else None
    return [Source("Hydrolab", table, _ROLES, True, lambda name: (name, None), date_order=known, logger=True)]
