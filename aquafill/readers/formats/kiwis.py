"""CSV from KiWIS, the web service of KISTERS' WISKI: one series, under lines that say what it is."""

from dataclasses import replace

import polars as pl

from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, header_key

_ROLES = {Role.DATE: "timestamp", Role.PARAMETER: "parameter", Role.VALUE: "value", Role.FLAG: "qualitycode"}
_ROLES |= {Role.UNIT: "unit", Role.SERIES: "series"}
# The columns to add, each with the lines that may give it, the best first.
_ABOUT = {
    "Parameter": ("parametertypename", "stationparametername"),
    "Unit": ("tsunitsymbol", "unitsymbol", "tsunitname", "unitname"),
    "Series": ("tsname", "timeseriesname"),
    "Station name": ("stationname", "stationlongname"),
    "Latitude": ("stationlatitude",),
    "Longitude": ("stationlongitude",),
}


def recognise(table: Table) -> Source | None:
    """A table of stamps and values, whose header and titles all start with `#`."""
    if table.names[:1] != ["#Timestamp"] or "value" not in table.keys:
        return None
    about = {header_key(row[0]): row[1] for row in table.above if len(row) > 1 and row[0].startswith("#") and row[1]}
    given = {name: next((about[key] for key in keys if key in about), None) for name, keys in _ABOUT.items()}
    if given["Parameter"] is None:
        return None
    for name, text in given.items():
        if text:
            table = table.with_column(name, pl.repeat(text, len(table.lines), dtype=pl.String, eager=True))
    station = about.get("stationno") or about.get("stationnumber") or given["Station name"]
    # KiWIS writes a decimal point whatever its separator. Each installation has its own quality codes.
    return Source("KiWIS", replace(table, separator=","), _ROLES, True, scheme=lambda _: None, station=station)
