"""Helpers for formats that rewrite a table's cells before the shared reader sees them."""

import polars as pl

from aquafill.catalogue.units import parse_unit
from aquafill.readers.containers.grid import as_text, respell
from aquafill.readers.layout.table import Table

SUSPECT = "suspect"


def text_of(table: Table, *keys: str) -> pl.Series:
    """The trimmed cells of the first of these columns that the table has; nulls if it has none."""
    column = table.find(*keys)
    if column is None:
        return pl.repeat(None, len(table.lines), dtype=pl.String, eager=True)
    return respell(table.columns[column])


def with_estimated_detections(table: Table, flag: int, unit: int, code: str) -> Table:
    """Turn the `code` for an estimate into `SUSPECT` on concentrations and counts.

    Those were measured in a sample, though roughly. An estimated flow or depth was not measured at all.
    """
    flags = as_text(table.columns[flag])
    estimated = (flags == code).fill_null(False)
    if not estimated.any():
        return table
    units = as_text(table.columns[unit])
    amounts = [text for text in units.filter(estimated).unique() if (known := parse_unit(text)) and known.is_amount]
    return table.with_cells(flag, flags.set(estimated & units.is_in(amounts).fill_null(False), SUSPECT))
