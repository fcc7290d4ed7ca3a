"""Write a table as an Excel workbook, in which estimates look different from measurements."""

import io
from pathlib import Path
from typing import Any

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from aquafill.flags import Flag, Origin
from aquafill.workspace.releases import Release

_LOOKS: dict[str, tuple[dict[str, Any], str]] = {
    Origin.MEASURED: ({}, "A measurement; the mean, where a slot has several."),
    Origin.IMPUTED: ({"italic": True, "bg_color": "#FDE9CC"}, "An estimate with no reading behind it."),
    Origin.BELOW_LIMIT: ({"italic": True, "bg_color": "#D9EBF8"}, "An estimate of a reading below its limit."),
    Origin.ABOVE_LIMIT: ({"italic": True, "bg_color": "#D9EBF8"}, "An estimate of a reading above its limit."),
    "suspect": ({"bold": True, "bg_color": "#F4D9EA"}, "As reported, but a check found it suspect (flag 3)."),
}
_FIRST_EXCEL_YEAR = 1901  # Excel has no earlier dates but those of 1900, which it miscounts


def write_workbook(path: Path, table: pl.DataFrame, marks: dict[str, str], release: Release) -> None:
    """Write the sheets `data` and `about`. `marks` gives each column of values the column that says what they are."""
    zone = release.provenance.settings["timezone"]
    about = [
        ("time", f"The start of the slot, on the clock of {zone}; utc_offset is its distance from UTC."),
        ("lower, upper", "The 90% interval of an estimate. Both equal the value for a measurement."),
        *((name, meaning) for name, (_, meaning) in _LOOKS.items()),
    ]
    write_sheets(path, table, marks, release, about)


def write_sheets(
    path: Path, table: pl.DataFrame, marks: dict[str, str], release: Release, about: list[tuple[str, str]]
) -> None:
    """Write any table of a release as `data`, and the lines that explain it as `about`."""
    buffer = io.BytesIO()
    try:
        with Workbook(buffer, {"constant_memory": True, "use_zip64": True}) as book:
            looks = {name: book.add_format(look) for name, (look, _) in _LOOKS.items()}
            _write_data(book, table, marks, looks)
            _write_about(book, release, about, looks if marks else {})
    except FileCreateError as error:  # holds the OSError of a temporary file
        raise error.args[0] from None
    path.write_bytes(buffer.getbuffer())


def _write_data(book: Workbook, table: pl.DataFrame, marks: dict[str, str], looks: dict[str, Any]) -> None:
    """Each cell is written by its type, as XlsxWriter's own `write` takes some texts for formulas or links."""
    sheet = book.add_worksheet("data")
    heading = book.add_format({"bold": True, "bottom": 1})
    moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
    for column, values in enumerate(table):
        texts = values.str.len_chars().fill_null(0) if values.dtype == pl.String else pl.Series([8])
        longest = max(19 if values.dtype == pl.Datetime else texts.sort()[-1], len(values.name) + 2)
        sheet.set_column(column, column, min(longest, 45) + 1)
        sheet.write_string(0, column, values.name, heading)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, table.height, table.width - 1)

    mark_of = {table.get_column_index(values): table.get_column_index(mark) for values, mark in marks.items()}
    flag = table.get_column_index("flag") if marks == {"value": "origin"} else None
    for number, row in enumerate(table.iter_rows(), start=1):
        for column, cell in enumerate(row):
            if cell is None:
                continue
            if isinstance(cell, str):
                sheet.write_string(number, column, cell)
            elif column in mark_of:
                origin, *rest = row[mark_of[column]].split()
                suspect = "suspect" in rest or (flag is not None and row[flag] == Flag.SUSPECT)
                look = "suspect" if suspect and origin == Origin.MEASURED else origin
                sheet.write_number(number, column, cell, looks[look])
            elif isinstance(cell, bool):
                sheet.write_boolean(number, column, cell)
            elif isinstance(cell, int | float):
                sheet.write_number(number, column, cell)
            elif cell.year < _FIRST_EXCEL_YEAR:
                sheet.write_string(number, column, cell.isoformat(" "))
            else:
                sheet.write_datetime(number, column, cell, moment)


def _write_about(book: Workbook, release: Release, about: list[tuple[str, str]], looks: dict[str, Any]) -> None:
    sheet, title = book.add_worksheet("about"), release.provenance.settings["title"]
    sheet.set_column(0, 0, 20)
    sheet.set_column(1, 1, 100)
    lines = [*([("network", title)] if title else []), ("release", release.id), *about]
    for row, (name, text) in enumerate(lines):
        sheet.write_string(row, 0, str(name), looks.get(name))
        sheet.write_string(row, 1, text)
