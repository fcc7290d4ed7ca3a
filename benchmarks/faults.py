"""How often the checks for sensor faults fire on real records, and how many planted faults they find.

    python benchmarks/faults.py [FOLDER]     FOLDER keeps the workspaces, so that the files are read only once

The sondes' readings have passed their programme's own review, so there each flag counts as a false alarm. The other
records are raw, and hold real faults too. Faults are planted one at a time, at places drawn by lot.
"""

import io
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
import processes  # noqa: F401  (makes `workspaces` importable)
from trial_data import SHARED
from workspaces import deliver

from aquafill.catalogue.kinds import Sensor, sensor_of
from aquafill.catalogue.units import conversion
from aquafill.flows.pipeline import load_tensors
from aquafill.slots import DAY
from aquafill.tasks.tensor.checks import SENSOR_SLOT_SECONDS
from aquafill.tasks.tensor.faults import DRY, Fault, find_faults

DATA = SHARED / "data"
LOGGERS = ("aquatroll/*", "campbell-toa5/*", "hobo/*", "nerrs-cdmo/*wq*", "usgs-rdb/*_uv.txt", "ysi/*")
TRIES = 4


def records() -> Iterator[tuple[str, str, dict[str, bytes]]]:
    """Each record's row in the table, its workspace's name, and its files."""
    yield "sondes", "sondes", {path.name: path.read_bytes() for path in sorted(DATA.glob("sondes/*.csv"))}
    table = pl.read_parquet(DATA / "networks/queensland.parquet").drop("depth")
    table.write_csv(text := io.BytesIO(), datetime_format="%Y-%m-%d %H:%M:%S")
    yield "queensland", "queensland", {"readings.csv": text.getvalue()}
    for path in sorted(path for pattern in LOGGERS for path in DATA.glob(f"formats/{pattern}")):
        yield "logger files", f"file-{path.stem}", {path.name: path.read_bytes()}


def planted(series: pl.DataFrame, cells: pl.DataFrame, seconds: float, rng: np.random.Generator) -> Iterator[tuple]:
    """Each fault's name, one sonde's values with that fault in them, and the cells that should then be flagged."""
    clean, numbers, days = (
        cells["value"].to_numpy(),
        cells["series"].to_numpy(),
        cells["slot"].to_numpy() * seconds / DAY,
    )
    sensors = {number: (sensor_of(name), unit) for number, name, unit in series["series", "parameter", "unit"].rows()}
    conducting = np.isin(numbers, [number for number, (sensor, _) in sensors.items() if sensor in DRY])
    for number, (sensor, unit) in sensors.items():
        own = numbers == number
        times = days[own & (cells["fault"] == 0).to_numpy()]
        if not sensor or len(times) * seconds < 10 * DAY:
            continue
        at = rng.choice(times[len(times) // 3 : -len(times) // 3])
        first, spell = own & (days == at), (at <= days) & (days < at + 2)
        yield "A spike of 5 standard deviations", clean + first * 5 * clean[own].std(), first
        yield "Stuck for two days", np.where(own & spell, clean[first], clean), own & spell
        if sensor == Sensor.CONDUCTIVITY:
            drift = own * (days < at) * (1 - (at - days) / 14).clip(0)
            yield "Conductivity recalibrated after a drift of 30%", clean * (1 - 0.3 * drift), first
        if sensor == Sensor.TEMPERATURE:
            air = np.where(own & spell, clean[first] + 3 + 6 * np.sin(2 * np.pi * days), clean)
            if conducting.any():
                yield "Two days in the air", np.where(conducting & spell, 0, air), own & spell
            # A conductivity that never varies is not judged, and tells nothing.
            yield "Two days in the air, by temperature alone", np.where(conducting, 1, air), own & spell
            if conversion("°C", unit) in {None, (1, 0)}:
                later = own & (days >= at)
                yield "A switch to °F", np.where(later, clean * 1.8 + 32, clean), later


def main(folder: Path) -> None:
    """Print both tables as Markdown."""
    rng, readings, flags, tried, found = np.random.default_rng(0), Counter(), Counter(), Counter(), Counter()
    for row, name, files in records():
        for file, content in files.items():
            deliver(folder / name, file, content)
        for tensor in load_tensors(folder / name)[1]:
            if tensor.slot_seconds > SENSOR_SLOT_SECONDS:
                continue
            cells = tensor.cells.drop_nulls("value")
            readings[row] += len(cells)
            flags.update({(row, fault): count for fault, count in cells["fault"].value_counts().rows()})
            for series in tensor.series.with_row_index("series").partition_by("station", "depth"):
                own = cells.filter(pl.col("series").is_in(series["series"].implode()))
                for _ in range(TRIES):
                    for fault, values, wanted in planted(series, own, tensor.slot_seconds, rng):
                        codes = find_faults(series, own.with_columns(value=values), tensor.slot_seconds)
                        tried[fault, row] += 1
                        found[fault, row] += (codes[wanted] > 0).mean() >= 0.75

    print("| Record | Readings | Flagged |", " | ".join(f"`{fault.name.lower()}`" for fault in Fault), "|")
    print("|---" + "|--:" * (len(Fault) + 2) + "|")
    for row, count in readings.items():
        each = " | ".join(f"{flags[row, fault]:,}" for fault in Fault)
        print(f"| {row} | {count:,} | {1 - flags[row, 0] / count:.3%} | {each} |")
    print("\n| Planted, and found in three quarters of its readings |", " | ".join(readings), "|")
    print("|---" + "|--:" * len(readings) + "|")
    for fault in dict.fromkeys(fault for fault, _ in tried):
        print(f"| {fault} |", " | ".join(f"{found[fault, row]} of {tried[fault, row]}" for row in readings), "|")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
