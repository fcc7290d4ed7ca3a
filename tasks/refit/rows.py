"""Turn a block's estimates into rows of the published table."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.analysis.means import expected_values
from aquafill.analysis.parts import keep_within_wholes, pairs_of
from aquafill.catalogue.kinds import Kind
from aquafill.errors import FitError
from aquafill.flags import Flag, Origin
from aquafill.slots import DAY, Slots
from aquafill.tasks.refit import bridges
from aquafill.tasks.refit.darkness import surely_dark
from aquafill.tasks.tensor.cells import each_series
from aquafill.tasks.tensor.labelled import Tensor, published_slots
from aquafill.tasks.tensor.quantities import TURN
from aquafill.tasks.tensor.transforms import BRIDGED, RESTS_AT_ZERO
from clr_core.base import Estimate
from clr_core.observations import ABOVE, BELOW, Floats

_FIGURES = (*Estimate._fields, "mean")
ORIGIN = pl.Enum([origin.value for origin in Origin])
ORIGIN_OF_CELL = (
    pl.when(pl.col("censoring") == BELOW)
    .then(pl.lit(Origin.BELOW_LIMIT.value, ORIGIN))
    .when(pl.col("censoring") == ABOVE)
    .then(pl.lit(Origin.ABOVE_LIMIT.value, ORIGIN))
    .when(pl.col("readings") > 0)
    .then(pl.lit(Origin.MEASURED.value, ORIGIN))
    .otherwise(pl.lit(Origin.IMPUTED.value, ORIGIN))
)


def published_rows(tensor: Tensor, estimate: Estimate, slots: Slots, means: Floats | None = None) -> pl.DataFrame:
    """The rows of every series, in order, with `series` in place of the four names.

    Measurements are copied from the cells and never pass through the model.

    Args:
        means: expected values that are known better than the intervals tell them; NaN elsewhere.
    """
    rows = _with_cells(tensor)
    at = tensor.positions(rows)
    guesses = _bridge(tensor.series, rows, Estimate._make(array[at].astype(np.float64) for array in estimate))
    _darken(tensor.series, rows, guesses, slots)
    if not np.all(np.isfinite(guesses) | (rows["origin"] == Origin.MEASURED).to_numpy()):
        raise FitError("the model gave an estimate that is not a finite number")
    rows = rows.rename({"value": "reported"}).with_columns(
        value=pl.Series(guesses.value),
        lower=pl.Series(np.fmin(guesses.lower, guesses.value)),
        upper=pl.Series(np.fmax(guesses.upper, guesses.value)),
    )
    # Where a series rests at zero, how far below it the model's figures lie tells how likely it is to leave it.
    rows = rows.with_columns(
        pl.when("rests").then(name).otherwise(_settled(name)).alias(name) for name in estimate._fields
    )
    better = pl.lit(None) if means is None else pl.lit(pl.Series(means[at], nan_to_null=True))
    rows = rows.with_columns(
        mean=pl.when("bridged").then("value").otherwise(pl.coalesce(better, expected_values(rows)))
    )
    rows = _within_wholes(rows.with_columns(map(_settled, _FIGURES)), tensor.series)

    reading = pl.when(pl.col("readings") > 0).then("slot")
    gap = pl.min_horizontal(pl.col("slot") - reading.forward_fill(), reading.backward_fill() - pl.col("slot"))
    rows = rows.select(
        "series",
        slots.starts(tensor.observations.labels.first_slot, tensor.observations.values.shape[2]).gather(at[2]),
        *estimate._fields,
        "mean",
        "origin",
        "limit",
        "readings",
        gap=gap.over("series").cast(pl.Int32),
        flag=pl.col("flag").cast(pl.Int8),
    )
    if len(outlying := tensor.outlying):
        figures = dict.fromkeys(("lower", "upper", "mean"), "value")
        outlying = outlying.with_columns(slots.starts_of(outlying["slot"]), **figures, origin=ORIGIN_OF_CELL, gap=0)
        return pl.concat([rows, outlying.select(rows.columns).cast(rows.schema)]).sort("series", "time")
    return rows


def _with_cells(tensor: Tensor) -> pl.DataFrame:
    """Each published `series` and `slot`, with its cell if it has one, and what is known of its series."""
    published, first, cells = published_slots(tensor.series), tensor.observations.labels.first_slot, tensor.cells
    places = np.full(published.shape, -1, np.int32)
    places[cells["series"].to_numpy(), cells["slot"].to_numpy() - first] = np.arange(len(cells))
    series, slot = np.nonzero(published)
    rows = pl.DataFrame({"series": series.astype(np.uint32), "slot": slot + first})
    own = tensor.series.select("floor", "ceiling", rests=RESTS_AT_ZERO & ~BRIDGED, bridged=BRIDGED)[rows["series"]]
    return (
        rows.hstack(own)
        .hstack(cells.drop("series", "slot")[pl.Series(places[published]).replace(-1, None).cast(pl.UInt32)])
        .with_columns(pl.col("readings", "censoring").fill_null(0), pl.col("flag").fill_null(Flag.MISSING))
        .with_columns(origin=ORIGIN_OF_CELL)
    )


def _bridge(series: pl.DataFrame, rows: pl.DataFrame, guesses: Estimate) -> Estimate:
    """`guesses`, with those of directions and running totals replaced."""
    places = each_series(rows)
    for number, kind, floor in series.with_row_index().filter(BRIDGED)["index", "kind", "floor"].rows():
        own = rows[place := places.get(number, slice(0, 0))]
        known, values = _readings(own)
        if not len(known):
            continue
        if kind == Kind.DIRECTION:
            bridged = bridges.directions(known, values, own["slot"].to_numpy(), floor + TURN / 2)
        else:
            rises = Estimate._make(figure[place] for figure in guesses)
            bridged = bridges.running_totals(known, values, own["slot"].to_numpy(), rises)
        for figure, better in zip(guesses, bridged, strict=True):
            figure[place] = better
    return guesses


def _darken(series: pl.DataFrame, rows: pl.DataFrame, guesses: Estimate, slots: Slots) -> None:
    """Set `guesses` to zero at the times of day when an intermittent series always is."""
    intermittent = series.with_row_index().filter(kind=Kind.INTERMITTENT.value)["index"]
    if slots.seconds >= DAY or DAY % slots.seconds or intermittent.is_empty():
        return
    places = each_series(rows)
    for place in filter(None, map(places.get, intermittent)):
        dark = surely_dark(*_readings(rows[place]), rows["slot"][place].to_numpy(), int(DAY // slots.seconds))
        for figure in guesses:
            figure[place][dark] = 0


def _within_wholes(rows: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    if not (pairs := pairs_of(series)):
        return rows
    figures = np.array([rows[name].to_numpy() for name in _FIGURES])
    keep_within_wholes(figures, rows, each_series(rows), pairs)
    return rows.with_columns(pl.Series(name, figure) for name, figure in zip(_FIGURES, figures, strict=True))


def _readings(rows: pl.DataFrame) -> tuple[NDArray[np.int64], Floats]:
    """The slots and values of one series' readings; of the suspect ones only if it has no other."""
    readings = rows.drop_nulls("value")
    trusted = readings.filter(pl.col("flag") != Flag.SUSPECT)
    readings = trusted if len(trusted) else readings
    return readings["slot"].to_numpy(), readings["value"].to_numpy()


def _settled(name: str) -> pl.Expr:
    """A figure as it may be published: the measurement if there is one, else possible and beyond any limit."""
    possible, reported = pl.col(name).clip("floor", "ceiling"), pl.col("reported")
    return (
        pl.when(pl.col("origin") == Origin.MEASURED)
        .then(reported)
        .when(pl.col("censoring") == BELOW)
        .then(pl.min_horizontal(possible, reported))
        .when(pl.col("censoring") == ABOVE)
        .then(pl.max_horizontal(possible, reported))
        .otherwise(possible)
        .alias(name)
    )
