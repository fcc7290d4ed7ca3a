"""Pass over the rows that two releases share, which are most of them, before anything costly compares the rest."""

import numpy as np
import polars as pl
from numpy.typing import NDArray


def unshared(one: pl.DataFrame, other: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """For each row of two tables, whether the other lacks it at the same place in its series.

    The tables have the same columns, and are in the order of `series`, which is null for one that the other lacks.
    Rows are paired by position, so an equal row that has moved counts as unshared.
    """
    tables = one, other
    runs = [table["series"].rle().struct.unnest() for table in tables]
    paired = _leading(*runs), _leading(*reversed(runs))
    left, right = (table.filter(mask).drop("series") for table, mask in zip(tables, paired, strict=True))
    same = np.logical_and.reduce([column.eq_missing(right[column.name]).to_numpy() for column in left])
    for mask in paired:
        mask[mask] = same
    return pl.Series(~paired[0]), pl.Series(~paired[1])


def _leading(runs: pl.DataFrame, others: pl.DataFrame) -> NDArray[np.bool_]:
    """True for as many of each series' first rows as the other table has too."""
    both = runs.join(others, on="value", how="left", maintain_order="left")
    common = np.minimum(both["len"].to_numpy(), both["len_right"].fill_null(0).to_numpy())
    lengths = np.stack([common, both["len"].to_numpy() - common], axis=1)
    return np.repeat(np.tile([True, False], len(both)), lengths.ravel())
