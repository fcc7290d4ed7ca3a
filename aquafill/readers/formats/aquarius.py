"""Time series exported from AQUARIUS, with one series in a file."""

import re

from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role

_ROLES = {Role.DATE: "iso8601utc", Role.FLAG: "qualifiers"}


def recognise(table: Table) -> Source | None:
    """A column `Value` under comments that give its parameter, unit and location."""
    if table.find("iso8601utc") is None or table.find("value") is None:
        return None
    stated = {found[1]: found[2] for line in table.preamble if (found := re.match(r"#\s*([\w ]+): (.+)", line))}
    if not (parameter := stated.get("Value parameter")):
        return None
    measured = parameter.replace(",", ", "), stated.get("Value units")
    return Source(
        "AQUARIUS",
        table,
        _ROLES,
        complete=True,
        measure=lambda header: measured if header == "Value" else None,
        station=stated.get("Time series identifier", "").partition("@")[2] or stated.get("Location"),
        logger=True,
    )
