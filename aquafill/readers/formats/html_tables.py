"""Tables in HTML: In-Situ's VuSitu logs, and the pages that some databases export, often named .xls."""

import re
from html.parser import HTMLParser

import numpy as np
import polars as pl

from aquafill.readers import formats
from aquafill.readers.containers import limits
from aquafill.readers.containers.grid import Grid
from aquafill.readers.formats._cells import SUSPECT
from aquafill.readers.formats._lines import decoded, head
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.header import split_tables
from aquafill.readers.refusals import NoReadingsError
from aquafill.settings.inputs import FileSettings

RANK = 1
_Attributes = list[tuple[str, str | None]]


def unpack(data: bytes, options: FileSettings) -> list[Source] | None:
    """The rows of a page, read as those of a sheet would be."""
    start = head(data)
    if start.startswith(b"<?xml") and not re.search(rb"<(?:html|!doctype html)\b", start, re.IGNORECASE):
        raise NoReadingsError("this is XML of a kind that aquafill does not read", "save it as CSV or as .xlsx")
    if not start.startswith(b"<") or not re.search(rb"<(?:html|table|!doctype html)\b", start, re.IGNORECASE):
        return None
    page = _Rows()
    page.feed(decoded(data, options))
    page.close()
    page.add_flags()
    width = max(map(len, page.rows), default=0)
    if not width:
        raise NoReadingsError("this is a web page with no table", "download the readings again, as CSV")
    limits.check_shape(len(page.rows), width, limits.SHEET_CELLS)
    cells = [[" ".join(cell.split()) or None for cell in row] + [None] * (width - len(row)) for row in page.rows]
    frame = pl.DataFrame(cells, {f"column_{at}": pl.String for at in range(width)}, orient="row")
    grid = Grid(frame, np.array(page.lines, np.uint32), "\t")
    return [formats.recognise(table) for table in split_tables(grid, options)]


class _Rows(HTMLParser):
    """The text of every table row. The parser knows only HTML's own entities, and opens nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.lines: list[int] = []
        self._in_cell = False
        self._span = 1
        self._header: int | None = None
        self._marked: list[tuple[int, int]] = []

    def handle_starttag(self, tag: str, attrs: _Attributes) -> None:
        given = dict(attrs)
        if tag == "tr":
            self.rows.append([])
            self.lines.append(self.getpos()[0])
            self._in_cell, self._span = False, 1
        elif tag in ("td", "th") and self.rows:
            row, span = self.rows[-1], given.get("colspan") or ""
            row.extend([""] * self._span)
            limits.check_shape(1, len(row), line=self.lines[-1])
            self._in_cell, self._span = True, max(1, int(span)) if re.fullmatch("[0-9]{1,4}", span) else 1
            if "isi-data-column-header" in given:
                self._header = len(self.rows) - 1
            if given.get("isi-data-quality", "0") != "0":
                self._marked.append((len(self.rows) - 1, len(row) - 1))
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._in_cell = False

    def handle_data(self, data: str) -> None:
        if self._in_cell:
            self.rows[-1][-1] += data

    def add_flags(self) -> None:
        """Give a flag column to each column in which VuSitu marks a sensor's state as other than normal."""
        if self._header is None:
            return
        header, flags = self.rows[self._header], dict[int, int]()
        for at, column in self._marked:
            if at > self._header and column < len(header):
                if column not in flags:
                    flags[column] = len(header)
                    header.append(f"{header[column]} flag")
                row = self.rows[at]
                row.extend([""] * (flags[column] + 1 - len(row)))
                row[flags[column]] = SUSPECT
