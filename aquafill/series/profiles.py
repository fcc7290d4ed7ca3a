"""Find the depths that each station really samples.

A programme aims at fixed depths, and may record where the probe in fact hung: 0.98, 1.03, 1.1. A depth that recurs
on many visits is kept as it is. Any other joins the nearest of those, or else the nearest step of a regular ladder.
"""

from collections.abc import Collection

import numpy as np
import polars as pl

from aquafill.catalogue.parameters import fold_name
from aquafill.series.depths import metres
from clr_core.observations import Floats

# A depth is one of the programme's if it has readings on this share of the station's days, from its first to its last.
_USUAL_SHARE = 0.6
_FEWEST_DAYS = 3
# More depths than this in one profile are those of a falling probe, and none of them was aimed at.
_MOST_DEPTHS = 60
_FINEST_STEP = 0.05
# Where this share of a station's depths are whole quarters of a metre, or half feet, each of those was aimed at.
_GRIDS, _EXACT_SHARE = (0.25, 0.1524), 0.95
# The ladder: its step in metres, down to each depth.
_LADDER = {20.0: 0.5, 50.0: 1.0, 100.0: 5.0, 500.0: 25.0, np.inf: 100.0}


def name_depths(keys: pl.DataFrame, readings: pl.LazyFrame, aliased: Collection[str] = ()) -> pl.DataFrame:
    """`keys` with each numeric `depth` replaced by the name of the sampled depth that it belongs to, as in "2.5 m".

    Args:
        keys: rows with a `station` and a `depth`, as the files spell them.
        readings: `station`, `depth` and `time` of all readings.
        aliased: depths that the settings rename, which are left as they are.
    """
    renamed = set(map(fold_name, aliased))
    numbers = {
        depth: number
        for depth in keys["depth"].drop_nulls().unique()
        if fold_name(depth) not in renamed and (number := metres(depth)) is not None
    }
    if not numbers:
        return keys
    place = {
        "place": pl.col("station").cast(pl.String).str.to_lowercase().str.strip_chars(),
        "metres": pl.col("depth").cast(pl.String).replace_strict(numbers, default=None, return_dtype=pl.Float64),
    }
    visits = (
        readings.select("station", "depth", day=pl.col("time").dt.date())
        .drop_nulls()
        .unique()
        .select("day", **place)
        .drop_nulls()
        .unique()
        .with_columns(pl.col("day").rank("dense").over("place"), depths=pl.len().over("place", "day"))
        .group_by("place", "metres")
        .agg(pl.col("depths").median(), days=pl.len(), first=pl.col("day").min(), last=pl.col("day").max())
        .sort("place", "metres")
        .collect()
    )
    if visits.is_empty():
        return keys
    names = pl.concat(
        own.select("place", "metres", name=pl.Series([f"{round(depth, 2):g} m" for depth in _sampled(own)]))
        for own in visits.partition_by("place")
    )
    named = keys.select(**place).join(names, on=["place", "metres"], how="left", maintain_order="left")
    return keys.with_columns(depth=pl.coalesce(named["name"], pl.col("depth").cast(pl.String)))


def _sampled(visits: pl.DataFrame) -> Floats:
    """For each depth recorded at one station, in rising order, the depth that was aimed at."""
    depths, days, first, last = (visits[name].to_numpy() for name in ("metres", "days", "first", "last"))
    usual = days >= np.maximum(_USUAL_SHARE * (last - first + 1), min(_FEWEST_DAYS, last.max()))
    usual &= visits["depths"].to_numpy() <= _MOST_DEPTHS
    crowded = np.diff(depths[usual]) < _FINEST_STEP - 1e-9
    usual[usual] = ~(np.r_[False, crowded] | np.r_[crowded, False])[: np.count_nonzero(usual)]

    for grid in _GRIDS:
        on_grid = np.abs(depths / grid - np.rint(depths / grid)) < 1e-3
        if days[on_grid].sum() >= _EXACT_SHARE * days.sum():
            usual |= on_grid & (visits["depths"].to_numpy() <= _MOST_DEPTHS)

    steps = np.array(list(_LADDER.values()))[np.searchsorted(list(_LADDER), depths)]
    rungs: Floats = np.floor(depths / steps + 0.5) * steps
    if not usual.any():
        return rungs
    # A probe that always hangs at 1.02 m is at the 1 m of the other stations.
    aims = np.where(np.abs(depths - rungs) < _FINEST_STEP - 1e-9, rungs, depths)[usual]
    nearest = aims[np.searchsorted((aims[1:] + aims[:-1]) / 2, depths)]
    # A depth that is itself on the ladder was aimed at, however seldom.
    near = (np.abs(nearest - depths) < steps / 2) & (rungs != depths)
    return np.where(usual | near, nearest, rungs)
