"""Make the files of a simulated river: its daily flow, and a sample a month.

    python river.py DIRECTORY

The daily concentrations, which no real programme knows, go to DIRECTORY/truth.csv.
"""

import os
import sys
import time
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

STATION = "Mill Bridge"
FLOW, PHOSPHORUS, SOLIDS, NITRATE = (
    "Flow (m3/s)",
    "Total phosphorus (mg/L)",
    "Suspended solids (mg/L)",
    "Nitrate (mg/L)",
)
LIMITS = {PHOSPHORUS: 0.03, SOLIDS: 2.0, NITRATE: 0.1}


def drain(inflow: np.ndarray, days: float) -> np.ndarray:
    """What leaves a linear reservoir that empties in about so many days."""
    response = np.exp(-np.arange(10 * days) / days)
    return np.convolve(inflow - inflow.mean(), response / response.sum())[: len(inflow)] + inflow.mean()


def simulate(seed: int = 0, first: int = 2012, last: int = 2023) -> pl.DataFrame:
    """Every day of a farmed catchment. Storms wash in soil and phosphorus, and nitrate rises by 3% a year."""
    rng = np.random.default_rng(seed)
    days = pl.date_range(date(first, 1, 1), date(last, 12, 31), eager=True)
    years = np.arange(len(days)) / 365.25
    winter = np.cos(2 * np.pi * (years - 0.1))

    def wander(size: float, memory: float) -> np.ndarray:
        path = drain(rng.normal(size=len(days)), memory)
        return size * path / path.std()

    runoff = (rng.random(len(days)) < 0.3) * rng.gamma(0.6, 8, len(days)) * np.exp(0.8 * winter + wander(0.4, 60))
    quick, slow = drain(runoff, 2), 0.4 * drain(runoff, 40)
    flow = 2 * (quick + slow)
    level = np.log(flow / np.median(flow))
    storm = np.log1p(quick / (slow + drain(quick, 20)))  # a storm finds less soil after a wet month
    soil = wander(0.3, 3)
    return pl.DataFrame(
        {
            "Date": days,
            FLOW: flow,
            PHOSPHORUS: 0.02 * np.exp(wander(0.4, 10) - 0.4 * winter)
            + 0.03 * np.exp(0.3 * level + 0.9 * storm + soil + wander(0.15, 1)),
            SOLIDS: 7 * np.exp(0.5 * level + 1.1 * storm + soil + wander(0.25, 2)),
            NITRATE: 4.5 * np.exp(0.03 * years + 0.3 * winter + 0.2 * level - 0.3 * storm + wander(0.15, 12)),
        }
    ).with_columns(pl.exclude("Date").round_sig_figs(3))


def sample(truth: pl.DataFrame, seed: int = 0) -> pl.DataFrame:
    """One weekday of each month, as a laboratory would report it."""
    weekdays = truth.filter(pl.col("Date").dt.weekday() <= 5)
    shuffled = weekdays[np.random.default_rng(seed).permutation(len(weekdays))]
    visits = shuffled.filter(pl.col("Date").dt.truncate("1mo").is_first_distinct()).sort("Date")
    reported = (
        pl.when(pl.col(name) < limit).then(pl.lit(f"<{limit:g}")).otherwise(pl.col(name).cast(pl.String)).alias(name)
        for name, limit in LIMITS.items()
    )
    return visits.select("Date", *reported)


def write(directory: Path) -> None:
    """The gauge is out of order for six weeks of 2018."""
    truth = simulate()
    gauged = truth.filter(~pl.col("Date").is_between(date(2018, 2, 1), date(2018, 3, 14))).select("Date", FLOW)
    (directory / "inbox").mkdir(parents=True, exist_ok=True)
    for name, table in (("flow.csv", gauged), ("samples.csv", sample(truth))):
        table.select(pl.lit(STATION).alias("Station"), pl.all()).write_csv(path := directory / "inbox" / name)
        os.utime(path, (time.time() - 3600,) * 2)  # a run waits for a file that has only just been written
    truth.write_csv(directory / "truth.csv")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write(Path(sys.argv[1]))
