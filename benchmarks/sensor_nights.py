"""What a new day costs on a long record from sensors, and whether many such nights drift from a cold run.

python benchmarks/sensor_nights.py                 a new day after 90 days, and after 900
python benchmarks/sensor_nights.py drift [DAYS]    60 nights in a row after 300 days, or DAYS, beside a cold run
"""

import io
import sys
import tempfile
from collections import Counter
from datetime import UTC, datetime
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
from processes import Cost, compile_kernels, median, night, provenance
from scipy.signal import lfilter
from workspaces import copy_workspace, deliver, published

from aquafill.flows.pipeline import run_pipeline

STATIONS, PARAMETERS, SLOTS_A_DAY = 10, 6, 96
DAYS_A_FILE = 30
NIGHTS, REPEATS = 2, 2  # nights in a row; a third would bring the share of news at which 90 days are solved whole
KEY = ["station", "parameter", "time"]


def simulate(days: int) -> pl.DataFrame:
    """Sondes that share weather and tide. A tenth of the readings is `lost`, singly or in outages of up to two days."""
    rng, slots = np.random.default_rng(0), days * SLOTS_A_DAY
    day, phase = np.arange(slots) / SLOTS_A_DAY, np.arange(PARAMETERS)[:, None]
    weather = rng.standard_normal((PARAMETERS, 3)) @ lfilter([0.05], [1, -0.998], rng.standard_normal((3, slots)))
    cycles = sum(
        size * np.sin(2 * np.pi * day / period + phase) for size, period in ((1, 365), (0.3, 1), (0.4, 0.5175))
    )
    shape = STATIONS, PARAMETERS, slots
    local = lfilter([0.06], [1, -0.98], rng.standard_normal(shape)) + 0.04 * rng.standard_normal(shape)
    values = np.exp(2 + 0.2 * (rng.uniform(0.5, 1, (STATIONS, 1, 1)) * (weather + cycles) + local))
    lost = rng.random(shape) < 0.05
    for station, parameter, start in np.argwhere(rng.random(shape) < 0.05 / SLOTS_A_DAY):
        lost[station, parameter, start : start + rng.integers(2 * SLOTS_A_DAY)] = True
    station, parameter, slot = np.indices(shape).reshape(3, -1)
    return pl.DataFrame({"s": station, "p": parameter, "t": slot}).select(
        station=pl.format("S{}", "s"),
        parameter=pl.format("Substance {}", "p"),
        unit=pl.lit("mg/L"),
        time=datetime(2020, 1, 1, tzinfo=UTC) + pl.duration(minutes=15 * pl.col("t")),
        value=values.ravel().round(3),
        day=pl.col("t") // SLOTS_A_DAY,
        lost=lost.ravel(),
    )


def deliver_days(root: Path, truth: pl.DataFrame, first: int, end: int) -> None:
    for start in range(first, end, DAYS_A_FILE):
        days = pl.col("day").is_between(start, min(start + DAYS_A_FILE, end), closed="left")
        truth.filter(days, ~pl.col("lost")).drop("day", "lost").write_parquet(buffer := io.BytesIO())
        deliver(root, f"day-{start:04}.parquet", buffer.getvalue())


def new_days(*lengths: int) -> list[Cost]:
    """The median cost of a new day after records of these lengths. They take turns, since a machine's speed drifts."""
    truths, costs = {days: simulate(days + NIGHTS) for days in lengths}, {days: [] for days in lengths}
    with tempfile.TemporaryDirectory() as scratch:
        for days, truth in truths.items():
            deliver_days(root := Path(scratch, str(days)), truth, 0, days)
            print(f"{days} days: a first run takes {night(root)}")
        for repeat in range(REPEATS):
            roots = {
                days: copy_workspace(Path(scratch, str(days)), Path(scratch, f"{days}-{repeat}")) for days in lengths
            }
            for later, (days, root) in product(range(NIGHTS), roots.items()):
                deliver_days(root, truths[days], days + later, days + later + 1)
                costs[days].append(cost := night(root))
                record = provenance(root)
                solved = record["blocks"][0]["solved_slots"] or "all"
                print(f"  after {days + later}: {cost}, {solved} slots solved, {record['timings']}", flush=True)
    return list(map(median, costs.values()))


def score(root: Path, truth: pl.DataFrame) -> tuple[float, float]:
    """The root mean square miss of the logarithm, and the coverage, on the readings that were lost."""
    rows = published(root).join(truth.filter("lost").select(*KEY, true="value"), on=KEY)
    error = (pl.col("value") / pl.col("true")).log().pow(2).mean().sqrt()
    return rows.select(error=error, coverage=pl.col("true").is_between("lower", "upper").mean()).row(0)


def drift(days: int = 300, nights: int = 60) -> None:
    truth, solved = simulate(days + nights), Counter()
    parts = {"the whole record": truth, "the new days": truth.filter(pl.col("day") >= days)}
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        deliver_days(root, truth, 0, days)
        run_pipeline(root, describe=False)
        for day in range(days, days + nights):
            deliver_days(root, truth, day, day + 1)
            block = run_pipeline(root, describe=False).release.provenance.blocks[0]
            solved["in part" if block.solved_slots else f"whole, {block.start}"] += 1
        nightly = {name: score(root, part) for name, part in parts.items()}
        run_pipeline(root, cold=True, describe=False)
        print(f"Nights by how the record was solved: {dict(solved)}")
        for name, part in parts.items():
            (error, coverage), (cold_error, cold_coverage) = nightly[name], score(root, part)
            print(
                f"{name}: error {error / cold_error - 1:+.2%} of cold; covers {coverage:.3f}, cold {cold_coverage:.3f}"
            )


if __name__ == "__main__":
    if sys.argv[1:2] == ["drift"]:
        drift(*map(int, sys.argv[2:]))
    else:
        compile_kernels()
        short, long = new_days(90, 900)
        wall, cpu = long.seconds / short.seconds, long.cpu_seconds / short.cpu_seconds
        print(f"A new day after 900 days takes {wall:.2f} times a new day after 90 ({cpu:.2f} times the CPU).")
