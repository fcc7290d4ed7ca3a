"""Exports of Onset's HOBO loggers, from HOBOware and HOBOconnect."""

import re

from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import split_unit

RANK = 1
_SERIALS = re.compile(r"\s*\((?:LGR|SEN) S/N.*|\s*#\d+$|\s+c:[\d ]+$|^Ch ?: ?\d+ ?- ?", re.IGNORECASE)
_EVENTS = re.compile(
    r"coupler|host connect|stopped|started|end of file|button|(bad|good) battery|new interval|water detect",
    re.IGNORECASE,
)
_SENSOR_ERROR = (-888.888, -888.88, -888.89, -888.8, -888.9, -888.0, -889.0)  # rounded or cut to any number of places


def recognise(table: Table) -> Source | None:
    """A table under a plot title, or with serial numbers or channels in its headers.

    The plot title is free text, by default a serial number, so it is not taken for a station.
    """
    if table.stated("plot title") is None and not any(_SERIALS.search(name) for name in table.names if ":" in name):
        return None
    return Source("HOBO", table, measure=_measure, logger=True, missing=_SENSOR_ERROR)


def _measure(header: str) -> tuple[str, str | None] | None:
    if _EVENTS.search(header):
        return None
    header = _SERIALS.sub("", header).strip()
    name, unit = split_unit(header)
    if unit is None and ", " in header:
        name, unit = header.rsplit(", ", 1)
    return name.strip(" ,"), unit
