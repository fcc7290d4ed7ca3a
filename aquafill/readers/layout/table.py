"""The table under one header."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import polars as pl

from aquafill.readers.containers.grid import Indices, Mask, as_text, clean
from aquafill.readers.layout.vocabulary import Role, header_key, role_of

_SAMPLE_SIZE = 24


@lru_cache(maxsize=64)
def _spread(length: int) -> pl.Series:
    return pl.Series(np.arange(_SAMPLE_SIZE) * (length - 1) // (_SAMPLE_SIZE - 1), dtype=pl.UInt32)


@dataclass(frozen=True)
class Table:
    """The rows under one header. Columns are text, except for the numbers and stamps of a Parquet file."""

    names: list[str]
    columns: list[pl.Series]
    lines: Indices
    header_line: int | None = None
    separator: str | None = None
    above: list[list[str]] = field(default_factory=list)  # the rows before the header
    units: dict[int, str] = field(default_factory=dict)  # from a row of units
    misshapen: Mask | None = None  # rows whose cells may lie under the wrong headers
    notes: list[str] = field(default_factory=list)
    filler: list[list[str]] = field(default_factory=list)  # rows between header and readings, other than the units
    groups: dict[int, str] = field(default_factory=dict)  # from a second row of headers: a station, a depth or the like
    merged: dict[int, list[tuple[int, int]]] = field(default_factory=dict)  # first and last lines of merged cells
    stacked: int | None = None  # the column of values, where columns that ran across were put one below another
    by_sample: bool = False  # each sample had a column of its own

    @classmethod
    def of(cls, names: list[str], columns: list[pl.Series]) -> Self:
        """A table that was not cut from lines of text. Its rows are counted from 1."""
        return cls(names, columns, np.arange(1, len(columns[0]) + 1 if columns else 1, dtype=np.uint32))

    @cached_property
    def _samples(self) -> dict[int, list[str]]:
        return {}

    @cached_property
    def _distinct_samples(self) -> dict[int, list[str]]:
        return {}

    @cached_property
    def findings(self) -> dict[tuple[str, int], Any]:
        """What has been found out about each column, by the name of the question."""
        return {}

    @cached_property
    def keys(self) -> list[str]:
        """The headers as they are compared."""
        return [header_key(name) for name in self.names]

    @cached_property
    def preamble(self) -> list[str]:
        """The lines before the header, with their cells joined by commas."""
        return [",".join(filter(None, row)) for row in self.above]

    @property
    def title(self) -> str | None:
        """The nearest line above the header that is one piece of text."""
        lines = (list(filter(None, row)) for row in reversed(self.above))
        return next((cells[0] for cells in lines if len(cells) == 1), None)

    def stated(self, label: str) -> str | None:
        """What the preamble gives for a label (a regular expression), as in "Site: A", "Site = A" or "Site,A"."""
        pattern = re.compile(rf"[#\s]*(?:{label})\s*[:=,][\s,]*([^,]+)", re.IGNORECASE)
        given = (found[1].strip() for line in self.preamble if (found := pattern.match(line)))
        # "Location,Parameter" begins the header of another table.
        return next((text for text in given if role_of(text) is not Role.PARAMETER), None)

    def find(self, *keys: str) -> int | None:
        """The column of the first of `keys` that the table has."""
        return next((self.keys.index(key) for key in keys if key in self.keys), None)

    def first(self, column: int) -> str | None:
        """A column's first cell, or "" if that is empty; None if all are. It costs far less than a sample."""
        cells = self.columns[column]
        return ("" if (cell := cells[0]) is None else clean(str(cell))) if cells.count() else None

    def sample(self, column: int) -> list[str]:
        """Some of a column's cells that are not empty, from all along it."""
        if column not in self._samples:
            cells = self.columns[column]
            cells = cells.drop_nulls() if cells.has_nulls() else cells
            if len(cells) > _SAMPLE_SIZE:
                cells = cells[_spread(len(cells))]
            self._samples[column] = list(filter(None, map(clean, as_text(cells).to_list())))
        return self._samples[column]

    def distinct_sample(self, column: int) -> list[str]:
        """The first of a column's distinct texts, so that a rare one is not missed."""
        if column not in self._distinct_samples:
            cells = as_text(self.columns[column].unique(maintain_order=True).drop_nulls().head(200))
            self._distinct_samples[column] = list(dict.fromkeys(filter(None, map(clean, cells.to_list()))))
        return self._distinct_samples[column]

    def with_column(self, name: str, cells: pl.Series) -> Self:
        """The table with one more column."""
        return replace(self, names=[*self.names, name], columns=[*self.columns, cells])

    def with_cells(self, column: int, cells: pl.Series) -> Self:
        """The table with other cells in one column."""
        return replace(self, columns=[cells if at == column else own for at, own in enumerate(self.columns)])

    def rows(self, kept: Mask) -> Self:
        """The table with only some of its rows."""
        mask = pl.Series(kept)
        return replace(
            self,
            columns=[column.filter(mask) for column in self.columns],
            lines=self.lines[kept],
            misshapen=None if self.misshapen is None else self.misshapen[kept],
        )
