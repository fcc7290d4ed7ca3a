"""Time the readers against a bare `polars.read_csv`, and see how they scale with the number of rows.

    python benchmarks/parsing.py DATA            DATA holds hk-river/ and sondes/
    python benchmarks/parsing.py --rows 20000000 a simulated long table, as CSV and as Parquet

Each time is the best of several rounds that alternate between the two sides, files read from the page cache.
"""

import argparse
import re
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from aquafill.readers import parse_file
from aquafill.readers.layout import vocabulary
from aquafill.readers.times import dates
from aquafill.settings.inputs import InputSettings

Times = tuple[float, float]


def timed(work: Callable[[], object]) -> Times:
    """Seconds of wall time and of CPU time. What the readers remember of dates and headers is forgotten first."""
    for module in (dates, vocabulary):
        for function in vars(module).values():
            getattr(function, "cache_clear", tuple)()
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def compare(first: Callable[[], object], second: Callable[[], object], rounds: int) -> str:
    """Table cells with the best times of both, and the ratios of the second to the first."""
    times = np.array([(timed(first), timed(second)) for _ in range(rounds)]).min(axis=0)
    (wall, cpu), (other_wall, other_cpu) = times
    ratios = f"{other_wall / wall:.1f} ({other_cpu / cpu:.1f})"
    return f"{wall:.3f} ({cpu:.3f}) | {other_wall:.3f} ({other_cpu:.3f}) | {ratios}"


def parse(paths: list[Path]) -> int:
    """Parse files, and count their cells."""
    return sum(len(parse_file(path.read_bytes(), path.name, InputSettings()).readings) for path in paths)


def read_bare(paths: list[Path]) -> int:
    """Read files as text with Polars alone."""
    return sum(len(pl.read_csv(path, infer_schema=False)) for path in paths)


def tenfold(path: Path, folder: Path) -> Path:
    """The file with ten times the rows: each copy at stations of its own, so that none is a duplicate."""
    table = pl.read_csv(path, infer_schema=False)
    station = next(name for name in table.columns if name.startswith("Station"))
    header, *rows = path.read_bytes().rstrip().splitlines(keepends=True)
    names = re.compile(b"|".join(re.escape(f'"{name}"'.encode()) for name in table[station].unique()))
    body = b"".join(rows) + b"\n"
    copies = (names.sub(lambda name, copy=copy: b'"%d' % copy + name[0][1:], body) for copy in range(10))
    (folder / path.name).write_bytes(header + b"".join(copies))
    return folder / path.name


def real_records(data: Path, rounds: int) -> None:
    """Print both tables for the Hong Kong rivers and the estuary sondes."""
    folders = {name: sorted((data / name).glob("*.csv")) for name in ("hk-river", "sondes")}
    print("| Files | Cells | `read_csv`, s wall (CPU) | aquafill | Ratio |\n|---|---|---|---|---|")
    for name, paths in folders.items():
        print(f"| {name} | {parse(paths):,} | {compare(partial(read_bare, paths), partial(parse, paths), rounds)} |")
    print("\n| File | As it is, s wall (CPU) | Ten times the rows | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for paths in folders.values():
            small, large = paths[-2], tenfold(paths[-2], Path(scratch))
            print(f"| {small.name} | {compare(partial(parse, [small]), partial(parse, [large]), rounds)} |")


def simulate(rows: int, folder: Path) -> list[Path]:
    """A long table of half-hourly readings: 100 stations, 10 parameters."""
    row = pl.int_range(pl.len())
    values = np.random.default_rng(0).lognormal(size=rows).round(3)
    table = pl.LazyFrame({"value": values}).select(
        station=pl.format("S{}", row % 100),
        parameter=pl.format("P{}", row // 100 % 10),
        unit=pl.lit("mg/L"),
        time=pl.datetime(2015, 1, 1) + pl.duration(minutes=row // 1000 * 30),
        value="value",
    )
    table.sink_csv(folder / "long.csv", datetime_format="%F %T")
    table.sink_parquet(folder / "long.parquet")
    return [folder / "long.csv", folder / "long.parquet"]


def large_files(rows: int, rounds: int) -> None:
    """Print time and peak memory for a simulated table. Each step has a process of its own."""
    print("| File | Size, MB | s wall (CPU) | Peak memory, GB |\n|---|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([sys.executable, __file__, "--rows", str(rows), "--write", scratch], check=True)
        for path in sorted(Path(scratch).iterdir()):
            subprocess.run([sys.executable, __file__, "--rounds", str(rounds), "--one", str(path)], check=True)


def main() -> None:
    """Run what the arguments ask for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--rows", type=int, default=2_000_000)
    parser.add_argument("--write", type=Path, help="only write the simulated table, into this folder")
    parser.add_argument("--one", type=Path, help="only parse this file")
    arguments = parser.parse_args()
    if path := arguments.one:
        wall, cpu = min(timed(partial(parse, [path])) for _ in range(arguments.rounds))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"| {path.name} | {path.stat().st_size / 1e6:,.0f} | {wall:.2f} ({cpu:.2f}) | {peak:.1f} |")
    elif arguments.write:
        simulate(arguments.rows, arguments.write)
    elif arguments.data:
        real_records(arguments.data, arguments.rounds)
    else:
        large_files(arguments.rows, arguments.rounds)


if __name__ == "__main__":
    main()
