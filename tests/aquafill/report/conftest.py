from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from workspaces import configure, deliver, monthly

from aquafill.flows.pipeline import run_pipeline

SETTINGS = """
title = "Lakes </title><script>alert(2)</script>"
model = "paper"
timezone = "America/New_York"

[[groups]]
name = "loggers"
folders = ["loggers"]
"""


def logger_readings(count=6000):
    """Half-hourly temperatures across a change of the clocks, with an outage and one peak."""
    steps = np.arange(count)
    values = 12 + 3 * np.sin(steps / 300) + np.random.default_rng(0).normal(0, 0.2, count)
    values[4321] = 19.75
    times = [f"{datetime(2020, 1, 20) + timedelta(minutes=30 * int(step)):%FT%T}Z" for step in steps]
    table = {"station": "Buoy", "parameter": "Temperature", "unit": "°C", "time": times, "value": values.round(2)}
    return pl.DataFrame(table).filter(~pl.row_index().is_between(1000, 1099))


@pytest.fixture(scope="package")
def hostile_name():
    return "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="package")
def releases(tmp_path_factory, hostile_name):
    """Two nights with two groups, non-detects, cells set aside, a broken file and names that are markup."""
    root = tmp_path_factory.mktemp("report")
    configure(root, SETTINGS)
    stations = ("A", "B", "</script><b>C</b>", hostile_name)
    low = (pl.col("parameter") == "Nitrate") & (pl.col("value") < 0.42)
    table = monthly(range(48), stations).with_columns(value=pl.when(low).then(pl.lit("<0.42")).otherwise("value"))
    deliver(root, "history.csv", table)
    deliver(root, "loggers/buoy.csv", logger_readings())
    first = run_pipeline(root).release
    night = monthly([48], stations, missing=0).with_columns(pl.col("value").cast(pl.String))
    night[0, "value"], night[1, "value"] = "8421", "<i>lost"
    deliver(root, "<u>night.csv", night)
    deliver(root, "broken.xlsx", b"PK\x03\x04\x00\x00")
    return first, run_pipeline(root).release
