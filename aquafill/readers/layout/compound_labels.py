"""Columns whose labels say two things at once: a station and a date, or a parameter and a station."""

from dataclasses import replace

import polars as pl

from aquafill.readers.containers.grid import as_text
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, role_of
from aquafill.readers.refusals import quote

_DATED_NAME = r"^\s*(?<name>.*[^-_ ])[-_ ]+(?<year>(?:19|20)\d\d)[-_.]?(?<month>[01]\d)[-_.]?(?<day>[0-3]\d)\s*$"
_SERIES_NAME = r"^\s*(?<parameter>[^@]+?)(?: ?@ ?| for )(?<station>[^@]+?)\s*$"
_SERIES_HEADERS = ("series", "seriesname", "timeseries", "timeseriesname", "timeseriesid", "timeseriesidentifier")


def with_dates_from_names(table: Table) -> Table | None:
    """The table with the dates that end names such as `Weir_2024-06-30` in a column of their own; None if none do."""
    for column in range(min(len(table.names), 4)):
        if not (sample := table.sample(column)) or pl.Series(sample).str.contains(_DATED_NAME).sum() < 0.8 * len(
            sample
        ):
            continue
        texts = as_text(table.columns[column])
        parts = texts.str.extract_groups(_DATED_NAME).struct.unnest()
        placed = any(role_of(name) is Role.STATION for name in table.names)
        note = f"No column holds dates, so each row takes the one at the end of its {quote(table.names[column])}"
        if not placed:
            table = table.with_column("Station", parts["name"])
        elif role_of(table.names[column]) is Role.STATION:
            table = table.with_cells(column, parts["name"].fill_null(texts))
        table = table.with_column("Date", parts["year"] + "-" + parts["month"] + "-" + parts["day"])
        return replace(table, notes=[*table.notes, note + ("." if placed else ", and the rest as its station.")])
    return None


def with_series_split(table: Table) -> Table:
    """The table with names of series such as `Nitrate@Weir` cut into a parameter and a station, if it has neither."""
    if (column := table.find(*_SERIES_HEADERS)) is None or not (names := table.distinct_sample(column)):
        return table
    roles = set(map(role_of, table.names))
    if Role.VALUE not in roles or roles & {Role.STATION, Role.PARAMETER}:
        return table
    if not pl.Series(names).str.contains(_SERIES_NAME).all():
        return table
    parts = as_text(table.columns[column]).str.extract_groups(_SERIES_NAME).struct.unnest()
    table = table.with_column("Parameter", parts["parameter"]).with_column("Station", parts["station"])
    note = f"{quote(table.names[column])} was read as a parameter and then a station, as in {quote(names[0])}."
    return replace(table, notes=[*table.notes, note])
