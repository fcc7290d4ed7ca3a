"""Rows of text as they were found, and ways to work on a column of them."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

Indices = NDArray[np.integer]
Mask = NDArray[np.bool_]

_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_SPACING = re.compile(r"\s*[^\S ]\s*")


def clean(text: str | None) -> str:
    """Text trimmed, with accents composed, invisible characters removed, and odd white space made plain."""
    if not text or (text.isascii() and text.isprintable()):
        return (text or "").strip()
    if text.isprintable() and unicodedata.is_normalized("NFC", text):
        return text.strip()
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
    # For each column of a sheet, the first and last lines of its cells that are merged downward.
    merged: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
