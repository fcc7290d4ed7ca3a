"""Take the detection limits that a wide table gives in a row of their own, under its header."""

import numpy as np
import polars as pl

from aquafill.readers.containers.grid import clean
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.contents import is_date
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, header_key, role_of

_ROWS_SEARCHED = 3
_MAY_BE_STANDARD = ("limit", "limitvalue")


def with_limit_row(table: Table, layout: Layout) -> Table:
    """The table without such a row, and with a column of its limit for each value column."""
    dates, first = layout.column(Role.DATE), min(measure.column for measure in layout.measures)
    if dates is None or table.columns[dates].dtype != pl.String or Role.PARAMETER in layout.roles:
        return table
    for row, stamp in enumerate(table.columns[dates].head(_ROWS_SEARCHED).to_list()):
        if is_date(clean(stamp)):
            break
        if not any(_names_limits(str(cells[row] or "")) for cells in table.columns[:first]):
            continue
        limits = [(measure, table.columns[measure.column].slice(row, 1)) for measure in layout.measures]
        layout.notes.append(f"Line {table.lines[row]} was read as the detection limits of the values under it.")
        table = table.rows(np.arange(len(table.lines)) != row)
        for measure, limit in limits:
            if limit.count() and measure.companion(Role.LIMIT) is None:
                measure.companions[len(table.names)] = Role.LIMIT
                table = table.with_column("Detection limit", limit.new_from_index(0, len(table.lines)))
        break
    return table


def _names_limits(cell: str) -> bool:
    label = clean(cell).strip("()[]")
    return role_of(label) is Role.LIMIT and header_key(label) not in _MAY_BE_STANDARD
