"""Rows of text as they were found, and the table under one header."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.readers.layout.vocabulary import header_key

Indices = NDArray[np.integer]
Mask = NDArray[np.bool_]

_SAMPLE_SIZE = 24
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_SPACING = re.compile(r"\s*[^\S ]\s*")


def clean(text: str | None) -> str:
    """Text trimmed, with accents composed, invisible characters removed, and odd white space made plain."""
    if not text or (text.isascii() and text.isprintable()):
        return (text or "").strip()
    return _SPACING.sub(" ", unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).strip())


def as_text(column: pl.Series) -> pl.Series:
    """A column as text; a whole number is written without a decimal point."""
    if column.dtype == pl.String:
        return column
    text = column.cast(pl.String)
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text


def distinct(column: pl.Series) -> tuple[Indices, pl.Series]:
    """Each cell's position among the column's distinct texts, and those texts. An empty cell points past the end."""
    coded = as_text(column).to_arrow(compat_level=pl.CompatLevel.newest()).dictionary_encode()
    codes, texts = pl.Series(coded.indices), pl.Series(coded.dictionary, dtype=pl.String)
    return (codes.fill_null(len(texts)) if codes.has_nulls() else codes).to_numpy().view(np.uint32), texts


def respell(column: pl.Series, spell: Callable[[str], str | None] = str) -> pl.Series:
    """Clean each distinct text of a column and pass it through `spell`. What comes out empty is null."""
    column = as_text(column)
    spellings = {text: spell(clean(text)) or None for text in column.unique().to_list() if text is not None}
    changes = {text: spelled for text, spelled in spellings.items() if spelled != text}
    return column.replace(changes) if changes else column


@dataclass(frozen=True)
class Grid:
    """Every row of a text file or sheet, header and titles included."""

    frame: pl.DataFrame
    lines: Indices
    separator: str | None = None  # None for a sheet
    fields: Indices | None = None  # how many each row of text has; None where all are as wide as the frame
    ends_in_mid_line: bool = False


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

    @cached_property
    def _samples(self) -> dict[int, list[str]]:
        return {}

    @cached_property
    def keys(self) -> list[str]:
        """The headers as they are compared."""
        return [header_key(name) for name in self.names]

    @cached_property
    def preamble(self) -> list[str]:
        """The lines before the header, with their cells joined by commas."""
        return [",".join(filter(None, row)) for row in self.above]

    def stated(self, label: str) -> str | None:
        """What the preamble gives for a label (a regular expression), as in "Site: A", "Site = A" or "Site,A"."""
        pattern = re.compile(rf"[#\s]*(?:{label})\s*[:=,][\s,]*([^,]+)", re.IGNORECASE)
        return next((found[1].strip() for line in self.preamble if (found := pattern.match(line))), None)

    def find(self, *keys: str) -> int | None:
        """The column of the first of `keys` that the table has."""
        return next((self.keys.index(key) for key in keys if key in self.keys), None)

    def sample(self, column: int) -> list[str]:
        """Some of a column's cells that are not empty, from all along it."""
        if column not in self._samples:
            cells = self.columns[column]
            cells = cells.drop_nulls() if cells.has_nulls() else cells
            if len(cells) > _SAMPLE_SIZE:
                cells = cells[np.arange(_SAMPLE_SIZE) * (len(cells) - 1) // (_SAMPLE_SIZE - 1)]
            self._samples[column] = list(filter(None, map(clean, as_text(cells).to_list())))
        return self._samples[column]

    def distinct_sample(self, column: int) -> list[str]:
        """The first of a column's distinct texts, so that a rare one is not missed."""
        cells = as_text(self.columns[column].unique(maintain_order=True).drop_nulls().head(200))
        return list(filter(None, map(clean, cells)))

    def with_column(self, name: str, cells: pl.Series) -> Self:
        """The table with one more column."""
        return replace(self, names=[*self.names, name], columns=[*self.columns, cells])

    def rows(self, kept: Mask) -> Self:
        """The table with only some of its rows."""
        mask = pl.Series(kept)
        return replace(
            self,
            columns=[column.filter(mask) for column in self.columns],
            lines=self.lines[kept],
            misshapen=None if self.misshapen is None else self.misshapen[kept],
        )
