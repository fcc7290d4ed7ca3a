"""Gather the cells that say when each row was measured."""

import polars as pl

from aquafill.readers.containers.grid import respell
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.times.stamps import WrittenTimes


def written_times(table: Table, layout: Layout) -> WrittenTimes:
    """The table's dates, times of day and zones, with parts that stand in several columns joined."""

    def cells(role: Role) -> pl.Series | None:
        return None if (column := layout.column(role)) is None else table.columns[column]

    dates = cells(Role.DATE)
    keys = (layout.column(role) for role in (Role.STATION, Role.DEPTH, Role.PARAMETER, Role.UNIT))
    return WrittenTimes(
        table.names[layout.column(Role.DATE) or 0],
        _from_parts(table, layout) if dates is None else dates,
        table.lines,
        pl.DataFrame({str(column): table.columns[column] for column in keys if column is not None}),
        _clock_cells(table, layout),
        cells(Role.HALF_DAY),
        cells(Role.ZONE),
        layout.zone,
        layout.date_order,
        layout.standard_time,
    )


def _from_parts(table: Table, layout: Layout) -> pl.Series:
    year, month, day = (
        pl.lit("1") if (column := layout.column(role)) is None else pl.lit(_whole(table.columns[column]))
        for role in (Role.YEAR, Role.MONTH, Role.DAY)
    )
    return pl.select(pl.concat_str(year, month, day, separator="-")).to_series()


def _whole(column: pl.Series) -> pl.Series:
    return respell(column, lambda text: text.removesuffix(".0"))


def _clock_cells(table: Table, layout: Layout) -> pl.Series | None:
    if (column := layout.column(Role.CLOCK)) is not None:
        return table.columns[column]
    if (hour := layout.column(Role.HOUR)) is None:
        return None
    minute = layout.column(Role.MINUTE)
    hours = _whole(table.columns[hour])
    return hours if minute is None else hours + ":" + _whole(table.columns[minute]).fill_null("0").str.zfill(2)
