"""Turn a table with dates across the top into one with a reading a row."""

from dataclasses import replace

import numpy as np
import polars as pl

from aquafill.readers.containers.grid import as_text
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role, named_role
from aquafill.readers.times.dates import looks_like_date


def lengthen(table: Table) -> Table:
    """The table in long form, if its headers are dates and a column names parameters; else unchanged."""
    if not any((role := named_role(name)) and role[0] is Role.PARAMETER for name in table.names):
        return table
    dated = [column for column, name in enumerate(table.names) if looks_like_date(name)]
    if not dated:
        return table
    kept = [column for column in range(len(table.names)) if column not in dated]
    dates = pl.Series([table.names[column] for column in dated]).gather(np.arange(len(dated)).repeat(len(table.lines)))
    values = pl.concat([as_text(table.columns[column]) for column in dated])
    return replace(
        table,
        names=[*(table.names[column] for column in kept), "Date", "Value"],
        columns=[*(pl.concat([table.columns[column]] * len(dated)) for column in kept), dates, values],
        lines=np.tile(table.lines, len(dated)),
        units={},
        misshapen=None if table.misshapen is None else np.tile(table.misshapen, len(dated)),
    )
