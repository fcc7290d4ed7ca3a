"""What a year of nightly versions of a growing export costs: in the store, and in the last night's intake.

python benchmarks/versions.py [--nights 365] [--rows 24]
"""

import argparse
import shutil
import statistics
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import processes  # noqa: F401  (makes the tests' helpers importable)
from stewards import Steward
from workspaces import copy_workspace

from aquafill.tasks.ingest import archive
from aquafill.tasks.ingest.read import read_file
from aquafill.tasks.ingest.scan import ingest

STATIONS, REPEATS = ("Weir", "Bridge"), 7


def export(days: int, rows: int, last_day: int) -> str:
    """Sorted by station, so that each night's rows land in the middle of the file as well as at its end."""
    times = [datetime(2023, 1, 1) + timedelta(days=row / rows) for row in range(days * rows)]
    tables = []
    for seed, station in enumerate(STATIONS):
        noise = np.random.default_rng(seed).standard_normal((last_day * rows, 3))[: len(times)]
        values = (np.array([12, 8, 400]) * (1 + 0.05 * noise)).round(2)
        columns = pl.DataFrame(values, ["Temperature (°C)", "Dissolved oxygen (mg/L)", "Conductivity (µS/cm)"])
        tables.append(pl.DataFrame({"station": station, "time": times}).hstack(columns))
    return pl.concat(tables).write_csv(datetime_format="%Y-%m-%d %H:%M")


def ingest_step(steward: Steward) -> None:
    for job in ingest(steward.workspace, steward.workspace.settings()).jobs:
        read_file(job)


def seconds(work, base: Path, last: str) -> float:
    """The processor time that some work takes, once the last version is delivered to a copy of a workspace."""
    steward = Steward(copy_workspace(base, base.with_name("trial"))).deliver("export.csv", last)
    start = time.process_time()
    work(steward)
    taken = time.process_time() - start
    shutil.rmtree(steward.root)
    return taken


def main(scratch: Path, nights: int, rows: int) -> None:
    year, new, last = Steward(scratch / "year"), Steward(scratch / "new"), export(nights, rows, nights)
    for days in range(1, nights):
        if problem := year.deliver("export.csv", export(days, rows, nights)).take_in():
            raise SystemExit(problem)
    for title, work in (("ingest", ingest_step), ("ingest, validation and packing", Steward.take_in)):
        pairs = [[seconds(work, steward.root, last) for steward in (year, new)] for _ in range(REPEATS)]
        old, fresh = map(statistics.median, zip(*pairs, strict=True))
        print(f"{title}: {old:.3f} s, and {fresh:.3f} s in a new workspace: {old / fresh:.2f} times")

    year.deliver("export.csv", last).take_in()
    files, size = [path.stat() for path in year.workspace.store.rglob("*") if path.is_file()], len(last.encode())
    stored, in_blocks = sum(file.st_size for file in files), sum(-(-file.st_size // 4096) * 4096 for file in files)
    print(f"The last version has {size:,} bytes. The store has {stored / size:.2f} times that,", end=" ")
    print(f"or {in_blocks / size:.2f} times in blocks of 4 kB.")
    for days in (1, nights // 2):
        assert archive.retrieve(year.workspace, "export.csv", days)[2].decode() == export(days, rows, nights)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--nights", type=int, default=365)
    parser.add_argument("--rows", type=int, default=24, help="for each station and night")
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), **vars(parser.parse_args()))
