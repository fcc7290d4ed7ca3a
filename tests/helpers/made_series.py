"""Made-up series, as rows of a long table."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
from scipy.signal import lfilter

START = datetime(2021, 1, 4)
MINUTE, HOUR, DAY = timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)


def series(values, step=HOUR, parameter="Oxygen", unit="mg/L", station="A", start=START, **more):
    """One reading a `step`, or at each of a list of times. A NaN is a gap."""
    times = step if isinstance(step, list) else [start + at * step for at in range(len(values))]
    table = pl.DataFrame({"time": times, "value": np.asarray(values, float).round(3)})
    names = {"station": station, "parameter": parameter, "unit": unit, **more}
    return table.select(*(pl.lit(name).alias(column) for column, name in names.items()), pl.all()).drop_nans("value")


def wander(count, level=9.0, spread=0.5, seed=0):
    return level + spread * lfilter([0.2], [1, -0.98], np.random.default_rng(seed).standard_normal(count))


def showers(count, seed=0):
    """Rain for each of so many intervals, mostly none."""
    rng = np.random.default_rng(seed)
    return (np.repeat(rng.random(count) < 0.1, 5)[:count] * rng.exponential(1.5, count)).round(1)
