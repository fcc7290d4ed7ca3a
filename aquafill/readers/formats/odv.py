"""Ocean Data View's spreadsheets, in which SeaDataNet, EMODnet and ICES deliver profiles and time series."""

import re
from dataclasses import replace

import polars as pl

from aquafill.readers.containers.grid import respell
from aquafill.readers.formats._cells import text_of
from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.values.qualifiers import listed

_STAMP = re.compile(r"yyyy-mm-dd.*|time_ISO8601.*", re.IGNORECASE)
_VARIABLE = re.compile(r"(.+?)\s*\[(.*)\](?::\w+)*")
_NO_READING = re.compile(r"(?:longitude|latitude|bot\. ?depth|time|chronological)|.*:METAVAR", re.IGNORECASE)
_DEPTH = re.compile(r"(?:depth|pressure|[a-z]?dep[hz]|pres)", re.IGNORECASE)
_SAME_PLACE = 0.1  # degrees


def recognise(table: Table) -> Source | None:
    """A table that starts with cruise and station, and whose header spells out the form of its stamps."""
    stamps = [column for column, name in enumerate(table.names) if _STAMP.fullmatch(name)]
    if table.keys[:2] != ["cruise", "station"] or not stamps:
        return None
    names, columns = list(table.names), list(table.columns)
    variables = [at for at, name in enumerate(names) if _VARIABLE.fullmatch(name) and not _NO_READING.match(name)]
    # What is said of a station stands in its first row only.
    starts = text_of(table, "station").is_not_null()
    first_rows = pl.select(pl.when(starts).then(pl.int_range(len(starts))).forward_fill()).to_series()
    for column in range(min([*variables, *stamps[1:]], default=0)):
        columns[column] = columns[column].gather(first_rows)
    for column, name in enumerate(table.names):
        if scheme := re.match(r"QV:(\w+)|QF$", name):
            columns[column] = f"{scheme[1] or 'ODV'} " + respell(columns[column])
            names[column] = f"{table.names[column - 1]} flag"
    names[stamps[-1]] = "Time of the sample"
    depth = next((at for at in variables if _DEPTH.match(names[at])), None) if len(stamps) == 1 else None
    measures = {names[at]: _VARIABLE.fullmatch(names[at]) for at in variables if at != depth}
    table = replace(table, names=names, columns=columns)
    table = table.with_column("Station from its name and cruise", _stations(table))
    roles = {Role.STATION: "stationfromitsnameandcruise", Role.DATE: "timeofthesample"}

    def measure(header: str) -> tuple[str, str | None] | None:
        return (found[1], found[2] or None) if (found := measures.get(header)) else None

    roles |= {} if depth is None else {Role.DEPTH: table.keys[depth]}
    return Source("Ocean Data View", table, roles, True, measure, listed("odv", "codes").get, zone="UTC", logger=True)


def _stations(table: Table) -> pl.Series:
    """A name that cruises use for different places, as they do with numbers, takes the cruise's name too."""
    rows = pl.DataFrame({key: text_of(table, key) for key in ("cruise", "station", "latitude", "longitude")})
    degrees = pl.col("latitude", "longitude").cast(pl.Float64, strict=False)
    scattered = pl.any_horizontal((degrees.max() - degrees.min()).over("station") > _SAME_PLACE)
    return rows.select(
        pl.coalesce(pl.when(scattered).then(pl.format("{} ({})", "station", "cruise")), "station")
    ).to_series()
