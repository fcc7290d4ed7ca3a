"""Put each kind of quantity in a form that a Gaussian model can learn."""

import numpy as np
import polars as pl

from aquafill.catalogue.kinds import Kind
from aquafill.tasks.tensor.cells import each_series
from aquafill.tasks.tensor.quantities import TURN
from clr_core.observations import BELOW, Floats

# These are often exactly 0. The model takes a 0 for "0 or less", and whatever it estimates below 0 is published as 0.
RESTS_AT_ZERO = pl.col("kind").is_in([Kind.INTERMITTENT, Kind.AMOUNT, Kind.RUNNING_TOTAL]) & (pl.col("floor") == 0)
# The gaps of these are bridged from their two ends.
BRIDGED = pl.col("kind").is_in([Kind.DIRECTION, Kind.RUNNING_TOTAL])


def for_model(series: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """The cells with the `value` and `censoring` that the model is shown.

    A direction becomes its distance from the series' prevailing one, and a running total its rise in each slot.
    """
    special = series.with_row_index("series").with_columns(rests=RESTS_AT_ZERO).filter(pl.col("rests") | BRIDGED)
    if special.is_empty():
        return cells
    values, censoring = cells["value"].to_numpy().copy(), cells["censoring"].to_numpy().copy()
    slots, places = cells["slot"].to_numpy(), each_series(cells)
    for number, kind, rests in special["series", "kind", "rests"].rows():
        place = places.get(number, slice(0, 0))
        at = place.start + np.flatnonzero(~np.isnan(values[place]))
        if kind == Kind.DIRECTION:
            values[at] = turn_from(values[at], np.angle(np.exp(1j * np.radians(values[at])).sum(), deg=True))
        elif kind == Kind.RUNNING_TOTAL and len(at):
            rises, spans = np.diff(values[at]), np.diff(slots[at])
            rates = np.maximum(rises, 0) / spans
            values[at] = np.r_[rates[0] if len(rates) else 0, rates]
        if rests:
            zeros = at[values[at] <= 0]
            values[zeros], censoring[zeros] = 0, BELOW
    return cells.with_columns(value=pl.Series(values), censoring=pl.Series(censoring))


def turn_from(angles: Floats, origin: Floats | float) -> Floats:
    """The shorter way round from `origin` to each angle, in degrees from -180 to 180."""
    return (angles - origin + TURN / 2) % TURN - TURN / 2


def model_bounds(series: pl.DataFrame) -> pl.DataFrame:
    """The series with `model_floor` and `model_ceiling`: the range of what `for_model` gives, and of its estimates."""
    free = RESTS_AT_ZERO | BRIDGED
    return series.with_columns(
        model_floor=pl.when(free).then(-np.inf).otherwise("floor"),
        model_ceiling=pl.when(BRIDGED).then(np.inf).otherwise("ceiling"),
    )
