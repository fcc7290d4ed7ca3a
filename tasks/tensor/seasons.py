"""Find the seasons in which a parameter was never sampled."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.slots import Slots
from clr_core.observations import Mask

# This many calendar months in a row without a reading, in any year, are a season that was never sampled.
SEASON_MONTHS = 3
# Series that can tell each other what a season is like.
NETWORK = ["block", "parameter", "unit"]


def in_unsampled_seasons(gaps: pl.DataFrame, series: pl.DataFrame, filled: pl.DataFrame, slots: Slots) -> pl.DataFrame:
    """The parts of `gaps` that lie in a season in which no series of the parameter and block has a reading."""
    origin, end = series.select(pl.col("first").min(), pl.col("last").max()).row(0)
    months, starts = _months(origin, end, slots)
    networks = series.select("series", network=pl.struct(NETWORK).rank("dense") - 1)
    network_of = np.zeros(series["series"].to_numpy().max() + 1, np.intp)
    network_of[networks["series"].to_numpy()] = networks["network"].to_numpy()

    month_of = np.repeat(months[:-1] % 12, np.diff(starts.clip(origin, end + 1))).astype(np.int8)
    sampled = np.zeros((network_of.max() + 1, 12), bool)
    sampled[network_of[filled["series"].to_numpy()], month_of[filled["slot"].to_numpy() - origin]] = True
    # A slot of several months samples each of them.
    spanned = range(max(round(slots.seconds / Slots("1mo").seconds), 1))
    unsampled = _long_runs(~np.any([np.roll(sampled, -back, axis=1) for back in spanned], axis=0))

    network, edge = np.nonzero(np.diff(unsampled[:, months[:-1] % 12], prepend=False, append=False))
    seasons = pl.DataFrame({"network": network[::2], "from": starts[edge[::2]], "to": starts[edge[1::2]] - 1})
    return (
        gaps.join(networks, on="series")
        .join(seasons.cast({"network": pl.UInt32}), on="network")
        .select("series", first=pl.max_horizontal("first", "from"), last=pl.min_horizontal("last", "to"))
        .filter(pl.col("first") <= pl.col("last"))
    )


def _months(first: int, last: int, slots: Slots) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Months since 1970 that reach past both ends of these slots, and the first slot of each."""
    calendar = Slots("1mo", slots.timezone)
    start, end = pl.select(calendar.number(pl.lit(slots.starts_of(pl.Series([first, last + 1]))))).to_series()
    months = np.arange(start - 1, end + 2)
    # A week belongs to the month in which its middle lies.
    half = pl.duration(seconds=int(slots.seconds / 2) if slots.seconds < calendar.seconds else 0)
    return months, pl.select(slots.number(pl.lit(calendar.starts_of(pl.Series(months))) + half)).to_series().to_numpy()


def _long_runs(months: Mask) -> Mask:
    """In each row of twelve, the months that lie in a run of a season's length, round the turn of the year too."""
    begins = np.all([np.roll(months, -shift, axis=1) for shift in range(SEASON_MONTHS)], axis=0)
    inside: Mask = np.any([np.roll(begins, shift, axis=1) for shift in range(SEASON_MONTHS)], axis=0)
    return inside
