"""A made-up catchment with a series of each kind, whose true values are known."""

from datetime import date, datetime

import numpy as np
import polars as pl
from rivers import river
from workspaces import configure, deliver

from aquafill.flows.pipeline import run_pipeline

ZONE = "America/New_York"
SETTINGS = f"""
timezone = "{ZONE}"

[[drivers]]
station = "Mill Bridge"
for_stations = ["Weir"]

[[summaries]]
statistic = "load"
year_starts = "October"
station = "Mill Bridge"

[[summaries]]
name = "Tin"
parameter = "Tin"
"""
CUBIC_FOOT = 0.3048**3
RIVER = river.simulate(3, 2016, 2019)
FLOW_GAP = pl.col("Date").is_between(date(2018, 2, 1), date(2018, 3, 14))


def weather():
    """Two years of days: rain, a gauge that adds it up and is emptied once, and wind from about north."""
    rng, days = np.random.default_rng(0), RIVER["Date"][:731]
    rain = ((rng.random(731) < 0.3) * rng.gamma(0.8, 8, 731)).round(1)
    gauge = np.r_[100 + rain[:500].cumsum(), rain[500:].cumsum()].round(1)
    wind = rng.normal(0, 25, 731).round() % 360
    return pl.DataFrame({"Date": days, "Rain (mm)": rain, "Cumulative rain (mm)": gauge, "Wind direction (deg)": wind})


def outfall():
    """Complete days across the start of summer time and of a month: flow by the hour, and zinc by the day."""
    hours = pl.datetime_range(datetime(2018, 2, 25), datetime(2018, 3, 14, 23), "1h", time_zone=ZONE, eager=True)
    flow = pl.DataFrame({"Date": hours, "Discharge (cfs)": (5 + np.sin(np.arange(len(hours)) / 7)).round(2)})
    zinc = pl.DataFrame({"Date": hours.dt.date().unique().sort()}).with_columns(
        (20.0 + pl.int_range(pl.len()) % 5).alias("Zinc (µg/L)")
    )
    return flow, zinc


def write(root):
    configure(root, SETTINGS)
    samples, (flow, zinc) = river.sample(RIVER, 3), outfall()
    kept = (np.random.default_rng(1).random(731) > 0.2) | np.isin(np.arange(731), [0, 365, 499, 500, 730])
    downstream = samples.select("Date", (pl.col(river.NITRATE).cast(float) * 1000).round().alias("Nitrate (µg/L)"))
    for name, station, table in (
        ("flow", "Mill Bridge", RIVER.filter(~FLOW_GAP).select("Date", river.FLOW)),
        ("samples", "Mill Bridge", samples),
        ("weir", "Weir", downstream),
        ("weather", "Mast", weather().filter(kept)),
        ("hourly", "Outfall", flow.with_columns(pl.col("Date").dt.strftime("%FT%T%:z"))),
        ("zinc", "Outfall", zinc),
    ):
        deliver(root, f"{name}.csv", table.select(pl.lit(station).alias("Station"), pl.all()))


def publish(root):
    write(root)
    return run_pipeline(root)
