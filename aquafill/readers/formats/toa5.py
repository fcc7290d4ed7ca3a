"""Campbell Scientific's TOA5 tables: a line about the logger, then names, units and kinds of processing."""

from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role

# What a logger's two-byte numbers hold in place of NAN, and when they overflow.
_NO_VALUE = (-7999.0, 7999.0, -6999.0, "INF", "-INF", "+INF")


def recognise(table: Table) -> Source | None:
    """A table under a line that starts with TOA5."""
    about = next((row for row in table.above if row[0].upper() == "TOA5"), None)
    if about is None:
        return None
    _, station, model, serial = [*about, "", "", ""][:4]
    # Until someone names it, a logger calls itself by its serial number or model.
    named = station not in ("", serial, model, f"{model}Series", f"{model}_{serial}")
    return Source(
        "Campbell TOA5",
        table,
        {Role.DATE: "timestamp tmstamp"},
        measure=lambda header: (header, None),
        station=station if named else None,
        logger=True,
        missing=_NO_VALUE,
    )
