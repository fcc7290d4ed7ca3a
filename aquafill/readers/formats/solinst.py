"""Solinst's Levelogger files, as CSV and as XML (XLE)."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from xml.parsers import expat

import numpy as np
import polars as pl

from aquafill.readers.containers import limits
from aquafill.readers.formats._lines import decoded, head
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, header_key
from aquafill.readers.refusals import RefusalError
from aquafill.settings.inputs import FileSettings

_ROLES = {Role.DATE: "date", Role.CLOCK: "time"}
_NO_READING = {"", "ms", "100ms"}


def recognise(table: Table) -> Source | None:
    """A table under the logger's serial number, its location, and the name and unit of each channel."""
    lines = table.preamble
    if not lines or header_key(lines[0]) != "serialnumber" or not {"date", "time"} <= set(table.keys):
        return None
    # Older software gives the word "Unit" a line of its own.
    lines = re.sub(r"(?im)^\s*unit\n\s*", "Unit: ", "\n".join(lines)).split("\n")
    below = {header_key(line): following for line, following in pairwise(lines)}
    units = {
        column: found[1].strip()
        for column, key in enumerate(table.keys)
        if (found := re.match(r"unit:(.+)", below.get(key, ""), re.IGNORECASE))
    }
    location = below.get("location", "")
    # With no location, the next line is already the first channel.
    unnamed = header_key(location) in table.keys or location.lower().startswith(("channel", "latitude"))
    return _source(replace(table, units=units), None if unnamed else location)


def unpack(data: bytes, options: FileSettings) -> list[Source] | None:
    """The log of an XLE file."""
    if not head(data).startswith(b"<") or b"<Body_xle" not in head(data):
        return None
    log = _Log(decoded(data, options))
    channels = sorted({int(found[1]) for part, _ in log.about if (found := re.fullmatch(r"Ch(\d+)_data_header", part))})
    limits.check_shape(len(log.rows), len(channels))
    names, units = (
        [log.about[f"Ch{channel}_data_header", field] for channel in channels] for field in ("Identification", "Unit")
    )
    about = {field: text for (part, field), text in log.about.items() if part == "Instrument_info_data_header"}
    table = Table(
        ["Date", "Time", *names],
        [
            pl.Series([row.get(tag) or None for row in log.rows], dtype=pl.String)
            for tag in ("Date", "Time", *(f"ch{channel}" for channel in channels))
        ],
        np.array(log.lines, np.uint32),
        separator=" ",
        above=[[f"Latitude = {about.get('Latitude', '')}"], [f"Longitude = {about.get('Longtitude', '')}"]],
        units=dict(enumerate(units, 2)),
    )
    return [_source(table, about.get("Location"))]


def _source(table: Table, location: str | None) -> Source:
    def measure(header: str) -> tuple[str, None] | None:
        return None if header_key(header) in _NO_READING else (header, None)

    return Source("Solinst", table, _ROLES, True, measure, station=location or None, logger=True)


class _Log:
    """The texts of an XLE file: each `Log` element as a row, and the rest by part and field."""

    def __init__(self, text: str) -> None:
        self.rows: list[dict[str, str]] = []
        self.lines: list[int] = []
        self.about: dict[tuple[str, str], str] = defaultdict(str)
        self._open: list[str] = []
        self._text: list[str] = []
        self._parser = expat.ParserCreate("utf-8")
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.CharacterDataHandler = self._text.append
        try:
            self._parser.Parse(text.lstrip().encode(), True)
        except expat.ExpatError as error:
            cause = f"the XML is damaged or cut short ({expat.ErrorString(error.code)})"
            raise RefusalError(cause, "download or copy it again", error.lineno) from None

    def _refuse_doctype(self, *_: object) -> None:
        # Entities and outside documents can be declared nowhere else.
        raise RefusalError(
            "the XML has a DOCTYPE, which a logger never writes", "remove it", self._parser.CurrentLineNumber
        )

    def _start(self, tag: str, _: object) -> None:
        self._open.append(tag)
        self._text.clear()
        if tag == "Log":
            self.rows.append({})
            self.lines.append(self._parser.CurrentLineNumber)

    def _end(self, tag: str) -> None:
        self._open.pop()
        parent, text = self._open[-1] if self._open else "", "".join(self._text).strip()
        self._text.clear()
        if parent == "Log":
            self.rows[-1][tag] = text
        else:
            self.about[parent, tag] = text
