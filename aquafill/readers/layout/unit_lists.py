"""Take units from the sheet of a workbook that lists its columns, as a data dictionary does."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from aquafill.catalogue.units import parse_unit
from aquafill.readers.containers.grid import Grid, clean
from aquafill.readers.layout.contents import NUMBER, is_date
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, hints_at, role_of, split_unit, unit_in_name

_ROWS_SEARCHED = 300
_MOST_COLUMNS = 20


def listed_units(grids: Iterable[Grid]) -> dict[str, str]:
    """The unit of each name in lists that have a column of units and none of results, unless it is given several."""
    found: dict[str, set[str]] = {}
    for grid in grids:
        if grid.frame.width <= _MOST_COLUMNS:
            for name, unit in _entries(grid):
                found.setdefault(name, set()).add(unit)
    return {name: units.pop() for name, units in found.items() if len(units) == 1}


def _entries(grid: Grid) -> Iterator[tuple[str, str]]:
    column = None
    for row in grid.frame.head(_ROWS_SEARCHED).iter_rows():
        cells = list(map(clean, row))
        if not any(cells):
            column = None
        elif column is None:
            column = _column_of_units(cells)
        elif parse_unit(unit := cells[column]) and not any(map(is_date, filter(None, cells[:column]))):
            yield from ((name, unit) for name in cells[:column] if name and not NUMBER.fullmatch(name))


def _column_of_units(cells: list[str]) -> int | None:
    if any(role_of(cell) in (Role.VALUE, Role.LIMIT) or hints_at(cell, "limit", "standard") for cell in cells if cell):
        return None  # those are the units of its own numbers
    return next((at for at, cell in enumerate(cells) if at and cell and role_of(cell) is Role.UNIT), None)


def with_listed_units(table: Table, listed: dict[str, str]) -> Table:
    """The table with the listed units for those of its headers that state none."""
    bare = (at for at, name in enumerate(table.names) if name in listed and at not in table.units)
    bare = (at for at in bare if not split_unit(table.names[at])[1] and not unit_in_name(table.names[at]))
    units = {at: listed[table.names[at]] for at in bare if role_of(table.names[at]) in (None, Role.DEPTH)}
    if not units or Role.UNIT in map(role_of, table.names):
        return table
    note = f"{len(units):,} columns take their units from a list in the workbook; `units` under [[files]] sets another."
    return replace(table, units=table.units | units, notes=[*table.notes, note])
