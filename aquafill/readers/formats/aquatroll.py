"""Logs of In-Situ's Aqua TROLL sondes, from VuSitu, HydroVu and Win-Situ."""

import re

import numpy as np

from aquafill.readers.containers.grid import as_text
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import split_unit
from aquafill.readers.times.offsets import zone_in

RANK = 2
_SIGNS = r"location properties|(?:aqua|level|baro|rugged|\b)troll(?![a-z])|in-situ inc"
_SERIAL = re.compile(r"\s*\(\d{5,}\)$")


def recognise(table: Table) -> Source | None:
    """A table under In-Situ's lists of properties, or with a serial number after each unit."""
    preamble = "\n".join(table.preamble).lower()
    if not re.search(_SIGNS, preamble) and not any(map(_SERIAL.search, table.names)):
        return None
    shown = re.search(r"time shown in (.+)", "\n".join(table.preamble), re.IGNORECASE)
    offset = re.fullmatch(r"([-+]?)(\d\d?:\d\d)(?::00)?", table.stated("time offset") or "")
    return Source(
        "Aqua TROLL",
        _without_log_notes(table),
        measure=_measure,
        station=table.stated("location name|site(?: name)?"),
        zone=(offset[1] or "+") + offset[2] if offset else zone_in(shown[1] if shown else None),
        logger=True,
    )


def _without_log_notes(table: Table) -> Table:
    footer = as_text(table.columns[0]).str.contains(r"(?i)^\s*log notes").arg_true()
    return table.rows(np.arange(len(table.lines)) < footer[0]) if len(footer) else table


def _measure(header: str) -> tuple[str, str | None] | None:
    return None if header.lower() == "marked" else split_unit(_SERIAL.sub("", header))
