"""Find a row of units that does not stand directly under the header: a few rows further, above it, or at the end."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aquafill.catalogue.parameters import is_known_parameter
from aquafill.catalogue.units import parse_unit
from aquafill.readers.containers.grid import clean
from aquafill.readers.layout.contents import FRACTION, NUMBER, is_date
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, role_of, speaks_of_time

_ROWS_SEARCHED = 5


def with_distant_units(table: Table) -> Table:
    """The table with the units of such a row, if it has more of them than the row under the header."""
    if table.stacked is not None or len(table.lines) < 2 or {Role.UNIT, Role.VALUE} & set(map(role_of, table.names)):
        return table
    rows: list[tuple[int | None, list[str]]] = [(None, cells) for cells in table.above[-_ROWS_SEARCHED:]]
    if any(len(cells) != len(table.names) for _, cells in rows):
        rows = []
    last = len(table.lines) - 1
    for stretch in (range(min(last, _ROWS_SEARCHED)), [last]):
        for row in stretch:
            if any(map(is_date, filter(None, _cells(table, row)))):
                break
            rows.append((row, list(_cells(table, row))))
    at, cells = max(rows, key=lambda pair: _count_units(pair[1]), default=(None, []))
    if _count_units(cells) <= max(1, sum(map(_is_unit, table.units.values()))):
        return table
    if any(_is_unit(cell) and speaks_of_time(name) for name, cell in zip(table.names, cells, strict=True)):
        return table  # a list of units, which does not keep to the columns
    units = {column: cell.strip("()[]") for column, cell in enumerate(cells) if cell and not role_of(cell)}
    names = table.names if at != 1 else [_continued(name, table.first(own)) for own, name in enumerate(table.names)]
    return replace(table if at is None else table.rows(np.arange(len(table.lines)) != at), names=names, units=units)


def _cells(table: Table, row: int) -> Iterator[str]:
    return (clean(str(column[row] or "")) for column in table.columns)


def _continued(name: str, below: str | None) -> str:
    """A header such as "Total" goes on in the row between it and the units."""
    return f"{name} {below}" if FRACTION.fullmatch(name) and below and is_known_parameter(below) else name


def _is_unit(cell: str) -> bool:
    return bool(parse_unit(cell.strip("()[]"))) and cell.lower() != "ph"


def _count_units(cells: list[str]) -> int:
    """How many cells are units, if most are, none is a number, and not all are lone letters."""
    filled = [cell for cell in cells if cell and not role_of(cell)]
    if any(map(NUMBER.fullmatch, filled)):
        return 0
    units = list(filter(_is_unit, filled))
    return len(units) if len(units) > len(filled) / 2 and any(len(unit) > 2 for unit in units) else 0
