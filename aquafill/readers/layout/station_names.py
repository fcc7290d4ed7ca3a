"""Read each row's station from the columns that were found to name it."""

import re

import polars as pl

from aquafill.readers.containers.grid import respell
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.refusals import quote
from aquafill.readers.values.numbers import is_missing_code

_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_BLANK = r"(?:field|trip|equipment|lab|method|filter|reagent|rinse|di|mq|milli-?q)?[ _-]?blank"
_CONTROL = re.compile(
    rf"(?i)^(?:{_BLANK}|(?:qc|check|cal(?:ibration)?)[ _-]?(?:check|std|standard)|matrix spike"
    r"|(?:di|milli-?q)[ _-]?water|(?:std|standard)[ _-]?[\d.]+ ?(?:pp[mb]|[mu]g/l))(?:[ _-]?\d+)?$"
)
_BLANK_AFTER = re.compile(rf"(?i)[ _(-]+(?:{_BLANK}|blk|fb)[ _-]?\d?\)?$")
_REPEAT_AFTER = re.compile(r"(?i)[ _(-]+(?:field |lab )?(?:dup(?:e|l\w*)?|rep(?:licate)?)\.?[ _-]?\d?\)?$")
_LONGEST_NAME = 200  # that is searched for such endings
NO_SITE = "<None>"  # what a sonde writes until a site is chosen


def read_stations(table: Table, layout: Layout) -> pl.Series | None:
    """Each row's station; None if no column gives any."""
    if columns := layout.roles.get(Role.POSITION):
        latitude, longitude = (_names(table, column) for column in columns)
        return latitude + " " + longitude
    if (column := layout.column(Role.STATION_STEM)) is not None:
        return stems(_names(table, column))
    if (column := layout.column(Role.STATION)) is None:
        return None
    stations = _names(table, column)
    if rounded := [name for name in table.sample(column) if _ROUNDED.fullmatch(name)]:
        layout.notes.append(
            f"A spreadsheet has rounded the numbers of stations, such as {quote(rounded[0])}, so one name may stand "
            "for several; export the file again with that column as text."
        )
    if repeats := _named_after(_distinct(stations), _REPEAT_AFTER):
        stations, example = stations.replace(repeats), min(repeats)
        layout.notes.append(
            f"Rows such as those of {quote(example)} count as replicates at {quote(repeats[example])}; the file must "
            "name them otherwise if they are from another place."
        )
    for other in layout.rivals if stations.has_nulls() else ():
        names = _names(table, other)
        if other in layout.left_out and (stations.is_null() & names.is_not_null()).any():
            # A name that other rows give beside a code is that station.
            pairs = pl.DataFrame({"name": names, "code": stations}).drop_nulls().unique().unique("name", keep="none")
            stations = stations.fill_null(names.replace(pairs["name"], pairs["code"]))
            layout.assign(Role.OTHER_STATION, other)
    for other in layout.roles.get(Role.PLACE, ()):
        stations = (stations + " (" + _names(table, other) + ")").fill_null(stations)
    return stations


def controls_among(stations: pl.Series) -> list[str]:
    """The names of blanks and standards, also those such as "Weir blank" beside "Weir"."""
    names = _distinct(stations)
    return [*filter(_CONTROL.match, names), *_named_after(names, _BLANK_AFTER)]


def _distinct(stations: pl.Series) -> set[str]:
    return {name for name in stations.unique().to_list() if name and len(name) <= _LONGEST_NAME}


def _named_after(names: set[str], ending: re.Pattern[str]) -> dict[str, str]:
    """The names that are another of them with this ending, each with that other."""
    stems = ((name, name[: found.start()]) for name in names if (found := ending.search(name)))
    return {name: stem for name, stem in stems if stem in names}


def stems(names: pl.Series) -> pl.Series:
    """Names of samples without the date or number at their end."""
    return names.str.replace(r"(.)[-_ ](?:\d{2,4}[-/.]\d\d?[-/.]\d{2,4}|\d+)$", "$1")


def _names(table: Table, column: int) -> pl.Series:
    def spell(name: str) -> str | None:
        if name == "NA":  # a code like any other, unless this file writes it for what is missing
            return None if any("NA" in table.sample(at) for at in range(len(table.names)) if at != column) else name
        return None if name == NO_SITE or (is_missing_code(name) and name not in ("NR", "NS")) else name

    return respell(table.columns[column], spell)
