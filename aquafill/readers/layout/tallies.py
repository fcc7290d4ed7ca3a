"""Count the distinct combinations of columns, to see which determine others and which make rows unique."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.readers.containers.grid import Indices, as_text
from aquafill.readers.layout.table import Table

Key = NDArray[np.uint64]
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def key_of(cells: pl.Series) -> Key:
    """A number for each cell, the same for equal cells."""
    return cells.hash().to_numpy()


class Tally:
    """Some rows of a table. Wherever a column is asked for, a key of those rows may stand in its place."""

    def __init__(self, table: Table, rows: Indices | None = None) -> None:
        self._table, self._rows = table, rows
        self._keys: dict[int, Key] = {}
        self.size = len(table.lines) if rows is None else len(rows)

    def cells(self, column: int) -> pl.Series:
        """The trimmed cells of a column, on these rows."""
        cells = self._table.columns[column]
        return as_text(cells if self._rows is None else cells[self._rows]).str.strip_chars()

    def key(self, *columns: int | Key) -> Key:
        """A number for each row, the same where the rows agree in all these columns."""
        joined = np.zeros(self.size, np.uint64)
        for column in columns:
            if isinstance(column, int) and column not in self._keys:
                self._keys[column] = key_of(self.cells(column))
            joined = joined * _MIXER + (self._keys[column] if isinstance(column, int) else column)
        return joined

    def count(self, *columns: int | Key) -> int:
        """The number of distinct combinations."""
        return pl.Series(self.key(*columns)).n_unique()

    def determines(self, column: int | Key, other: int | Key, slack: float = 0.0) -> bool:
        """Whether rows that agree in `column` also agree in `other`, but for a share of `slack`."""
        return self.count(column, other) <= (1 + slack) * self.count(column)
