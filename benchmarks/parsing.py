"""Time the readers against another installation and a bare `polars.read_csv`, and see how they scale.

    python benchmarks/parsing.py DATA --against OTHER/bin/python   DATA holds the folders named in FILES
    python benchmarks/parsing.py --scaling                         ten times the rows or columns of simulated tables
    python benchmarks/parsing.py --rows 20000000                   time and memory for one simulated long table

Each time is the best of several rounds that alternate between the sides, with files read from the page cache.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import polars as pl

FILES = ("hk-river/*", "hk-marine/*", "sondes/*", "delta/*", "portal/*", "formats/lab-xlsx/*", "formats/*/*.[cdt]*")

Times = tuple[float, float]
Timer = Callable[[list[Path]], Times]


def parse(paths: list[Path]) -> int:
    """Parse files, and count their readings."""
    # Version 0.1 kept its readers and their settings elsewhere.
    names = ("readers", "settings.inputs") if find_spec("aquafill.readers") else ("tasks.readers", "input_settings")
    readers, settings = (import_module(f"aquafill.{name}") for name in names)
    return sum(len(readers.parse_file(path.read_bytes(), path.name, settings.InputSettings()).cells) for path in paths)


def read_bare(paths: list[Path]) -> int:
    """Read files as text with Polars alone."""
    return sum(len(pl.read_csv(path, infer_schema=False)) for path in paths)


def timed(work: Callable[[list[Path]], int], paths: list[Path]) -> Times:
    """Seconds of wall time and of CPU time. What the readers remember of dates and headers is forgotten first."""
    for name, module in list(sys.modules.items()):
        if name.startswith("aquafill.") and name.endswith((".dates", ".vocabulary")):
            for function in vars(module).values():
                if hasattr(function, "cache_info") and function.cache_info().maxsize:
                    function.cache_clear()
    wall, cpu = time.perf_counter(), time.process_time()
    work(paths)
    return time.perf_counter() - wall, time.process_time() - cpu


@contextmanager
def installation(python: str) -> Iterator[Timer]:
    """A timer that parses in a process of this interpreter, with the aquafill that it has."""
    command = [python, "-P", __file__, "--serve"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as worker:

        def timer(paths: list[Path]) -> Times:
            if worker.stdin is None or worker.stdout is None:
                raise RuntimeError("the worker has no pipes")
            print(json.dumps(list(map(str, paths))), file=worker.stdin, flush=True)
            wall, cpu = json.loads(worker.stdout.readline())
            return wall, cpu

        yield timer


def compare(first: Callable[[], Times], second: Callable[[], Times], rounds: int) -> str:
    """Table cells with the best times of both, and the ratios of the second to the first."""
    (wall, cpu), (other_wall, other_cpu) = np.array([(first(), second()) for _ in range(rounds)]).min(axis=0)
    ratios = f"{other_wall / wall:.2f} ({other_cpu / cpu:.2f})"
    return f"{wall:.3f} ({cpu:.3f}) | {other_wall:.3f} ({other_cpu:.3f}) | {ratios}"


def real_records(data: Path, against: str | None, rounds: int) -> None:
    """Print the times for real files: against another installation, or else against Polars alone."""
    groups = {pattern: sorted(data.glob(pattern)) for pattern in (FILES if against else FILES[:3])}
    print(f"| Files | {'The other' if against else '`read_csv`'}, s wall (CPU) | This one | Ratio |\n|---|---|---|---|")
    with installation(against or sys.executable) as other, installation(sys.executable) as own:
        for pattern, paths in groups.items():
            baseline = partial(other, paths) if against else partial(timed, read_bare, paths)
            print(f"| {pattern} | {compare(baseline, partial(own, paths), rounds)} |", flush=True)


def long_table(rows: int) -> pl.LazyFrame:
    """Half-hourly readings of 10 parameters at 100 stations."""
    row = pl.int_range(pl.len())
    return pl.LazyFrame({"value": np.random.default_rng(0).lognormal(size=rows).round(3)}).select(
        station=pl.format("S{}", row % 100),
        parameter=pl.format("P{}", row // 100 % 10),
        unit=pl.lit("mg/L"),
        time=pl.datetime(2015, 1, 1) + pl.duration(minutes=row // 1000 * 30),
        value="value",
    )


def two_sensors(rows: int) -> pl.DataFrame:
    """A long table whose stations are under an unknown header, and whose rows only a further column tells apart."""
    table = long_table(rows // 2).collect().rename({"station": "hely"})
    return pl.concat(
        table.with_columns(pl.col("value") + at, eszkoz=pl.lit(name)) for at, name in enumerate(("régi", "új"))
    )


def wide_table(rows: int, columns: int, header: str = "X{} (mg/L)") -> pl.DataFrame:
    """Hourly readings at 10 stations."""
    values = np.random.default_rng(0).lognormal(size=(rows, columns)).round(3)
    row = pl.int_range(pl.len())
    return pl.DataFrame(values, [header.format(at) for at in range(columns)], orient="row").select(
        pl.format("S{}", row % 10).alias("station"),
        (pl.datetime(2015, 1, 1) + pl.duration(hours=row // 10)).alias("time"),
        pl.all(),
    )


def dates_across(columns: int) -> pl.DataFrame:
    """Daily readings of 10 parameters at 10 stations, with a column for each day."""
    days = np.datetime64("2010-01-01") + np.arange(columns)
    values = pl.DataFrame(
        np.random.default_rng(0).lognormal(size=(100, columns)).round(3), list(map(str, days)), orient="row"
    )
    row = pl.int_range(pl.len())
    return values.select(
        pl.format("S{}", row % 10).alias("station"), pl.format("P{}", row // 10).alias("parameter"), pl.all()
    )


SHAPES: dict[str, Callable[[int], pl.DataFrame]] = {
    "Long, 50,000 rows": lambda factor: long_table(50_000 * factor).collect(),
    "Long with two sensors, 20,000 rows": lambda factor: two_sensors(20_000 * factor),
    "Wide, 5,000 rows": lambda factor: wide_table(5_000 * factor, 20),
    "Wide, 300 columns": lambda factor: wide_table(100, 300 * factor),
    "Wide with unknown headers, 300 columns": lambda factor: wide_table(100, 300 * factor, "X{}"),
    "Dates across, 300 columns": lambda factor: dates_across(300 * factor),
}


def scaling(rounds: int) -> None:
    """Print the times for simulated tables, and for ten times their rows or columns."""
    print("| Table | As it is, s wall (CPU) | Ten times as many | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        small, large = Path(scratch, "small.csv"), Path(scratch, "large.csv")
        for name, make in SHAPES.items():
            make(1).write_csv(small, datetime_format="%F %T")
            make(10).write_csv(large, datetime_format="%F %T")
            print(f"| {name} | {compare(partial(timed, parse, [small]), partial(timed, parse, [large]), rounds)} |")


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
    parser.add_argument("--against", metavar="PYTHON", help="the interpreter of another installation")
    parser.add_argument("--scaling", action="store_true")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--rows", type=int, default=2_000_000)
    parser.add_argument("--write", type=Path, help="only write the simulated table, into this folder")
    parser.add_argument("--one", type=Path, help="only parse this file")
    parser.add_argument("--serve", action="store_true", help="time the files listed on each line of the input")
    arguments = parser.parse_args()
    if arguments.serve:
        for line in sys.stdin:
            print(json.dumps(timed(parse, list(map(Path, json.loads(line))))), flush=True)
    elif path := arguments.one:
        wall, cpu = min(timed(parse, [path]) for _ in range(arguments.rounds))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"| {path.name} | {path.stat().st_size / 1e6:,.0f} | {wall:.2f} ({cpu:.2f}) | {peak:.1f} |")
    elif arguments.write:
        long_table(arguments.rows).sink_csv(arguments.write / "long.csv", datetime_format="%F %T")
        long_table(arguments.rows).sink_parquet(arguments.write / "long.parquet")
    elif arguments.scaling:
        scaling(arguments.rounds)
    elif arguments.data:
        real_records(arguments.data, arguments.against, arguments.rounds)
    else:
        large_files(arguments.rows, arguments.rounds)


if __name__ == "__main__":
    main()
