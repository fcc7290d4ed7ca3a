"""Campbell Scientific's TOA5 tables: a line about the logger, then names, units and kinds of processing."""

import re
from contextlib import suppress

import polars as pl

from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.refusals import RefusalError
from aquafill.readers.times.dates import ORDERS
from aquafill.readers.times.stamps import WrittenTimes, read_stamps

# What a logger's two-byte and four-byte numbers hold in place of NAN, and when they overflow.
_NO_VALUE = (-7999.0, 7999.0, -6999.0, -2147483648.0, 2147483647.0, "INF", "-INF", "+INF")
# Processing that sums up an interval. A logger stamps a record as it writes it, at the interval's end.
_SUMMARY = re.compile(r"avg|tot|min|max|std|wvc|med|hst|sm[xnm]", re.IGNORECASE)
_MINUTE = 60_000_000
_RECORDS_TO_BE_SURE = 500


def recognise(table: Table) -> Source | None:
    """A table under a line that starts with TOA5."""
    about = next((row for row in table.above if row[0].upper() == "TOA5"), None)
    if about is None:
        return None
    _, station, model, serial, _, _, _, table_name = [*about, *[""] * 7][:8]
    # Until someone names it, a logger calls itself by its serial number or model.
    named = station not in ("", serial, model, f"{model}Series", f"{model}_{serial}")
    summaries = frozenset(column for row in table.filler for column, cell in enumerate(row) if _SUMMARY.fullmatch(cell))
    return Source(
        "Campbell TOA5",
        table,
        {Role.DATE: "timestamp tmstamp"},
        measure=lambda header: (header, None),
        station=station if named else None,
        logger=True,
        missing=_NO_VALUE,
        stamped_at_end=summaries,
        interval=(_usual_step(table) or _named_interval(table_name)) if summaries else 0,
    )


def _usual_step(table: Table) -> int:
    """The commonest time between the first records in microseconds, the shortest of several; 0 if there is none."""
    stamps = table.columns[table.find("timestamp", "tmstamp") or 0].head(_RECORDS_TO_BE_SURE)
    written = WrittenTimes("TIMESTAMP", stamps, table.lines[: len(stamps)], pl.DataFrame())
    # A spreadsheet may have rewritten the dates. Read in the wrong order, they lie further apart or are no dates.
    found = []
    for order in ORDERS:
        with suppress(RefusalError):
            read = read_stamps(written, order, "UTC")
            steps = pl.Series(read.utc[read.reasons == 0]).diff()
            found += steps.filter(steps > 0).mode().to_list()
            if read.order is None:
                break
    return int(min(found, default=0))


def _named_interval(name: str) -> int:
    """The interval that a table's name gives, as "Daily" and "Min15" do, for a file with a single record."""
    number = re.search(r"\d+", name)
    for word, minutes in (("daily|day", 1440), ("hour|hr", 60), ("min", 1 if number else 0)):
        if re.search(word, name, re.IGNORECASE):
            return (int(number[0]) if number else 1) * minutes * _MINUTE
    return 0
