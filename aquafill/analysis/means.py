"""The distribution behind each published row, and its expected value."""

import numpy as np
import polars as pl

from aquafill.flags import Origin
from clr_core.inference.marginals import Marginals
from clr_core.inference.zeros import WELL_ABOVE, expected_above_zero

_FIGURES = ("lower", "value", "upper", "origin", "limit", "floor", "ceiling")


def marginals_of(rows: pl.DataFrame) -> Marginals:
    """Of estimates with the published columns, and their series' `floor` and `ceiling`.

    A reported limit is a bound too, and is itself excluded. Where none was reported, the interval's end stands in.
    """
    lower, median, upper, limit = (rows[name].to_numpy() for name in ("lower", "value", "upper", "limit"))
    floor, ceiling = rows["floor"].fill_null(-np.inf).to_numpy(), rows["ceiling"].fill_null(np.inf).to_numpy()
    below, above = ((rows["origin"] == origin).to_numpy() for origin in (Origin.BELOW_LIMIT, Origin.ABOVE_LIMIT))
    stated = ~np.isnan(limit)
    floor = np.where(above, np.where(stated, np.nextafter(limit, np.inf), lower), floor)
    ceiling = np.where(below, np.where(stated, np.nextafter(limit, -np.inf), upper), ceiling)
    # A limit at or past the end of what is possible, such as "<0", leaves only the published value.
    closed = floor > ceiling
    return Marginals(lower, median, upper, np.where(closed, median, floor), np.where(closed, median, ceiling))


def expected_values(rows: pl.DataFrame) -> pl.Series:
    """The `mean` of rows that have the columns of `marginals_of`. That of a measurement is its value."""
    estimated = rows["origin"] != Origin.MEASURED
    means = rows["value"].to_numpy().copy()
    cells = marginals_of(rows.select(_FIGURES).filter(estimated))
    expected = cells.means()
    # Only a series that rests at zero comes with a median under its floor.
    dry = (cells.floor == 0) & (cells.median < 0) & (cells.upper > -WELL_ABOVE * cells.median)
    expected[dry] = np.minimum(expected[dry], expected_above_zero(cells.median[dry], cells.upper[dry]))
    means[estimated.to_numpy()] = expected
    return pl.Series("mean", means)
