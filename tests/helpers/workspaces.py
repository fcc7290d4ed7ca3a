"""Small made-up workspaces for tests."""

import os
import shutil
import subprocess
import sys
import time
from datetime import datetime

import numpy as np
import polars as pl

from aquafill.workspace.paths import Workspace
from aquafill.workspace.releases import current_release

PARAMETERS = {("Temperature", "°C"): (18, 4), ("Salinity", "psu"): (31, 1), ("Nitrate", "mg/L"): (0.5, 0.08)}


def monthly(months=range(36), stations=("A", "B", "C"), parameters=PARAMETERS, missing=0.1):
    """A long table of monthly readings from January 2015. A reading is the same whichever others are asked for."""
    rows = []
    for station in stations:
        for number, ((parameter, unit), (level, swing)) in enumerate(parameters.items()):
            for month in months:
                own = np.random.default_rng([*station.encode(), number, month])
                shared = np.random.default_rng([number, month]).standard_normal()
                wave = np.sin(month * np.pi / 6 + number) + 0.4 * shared + 0.15 * own.standard_normal()
                if own.random() >= missing:
                    when = datetime(2015 + month // 12, month % 12 + 1, 15)
                    rows.append((station, parameter, unit, when, round(level + swing * wave, 3)))
    return pl.DataFrame(rows, schema=["station", "parameter", "unit", "time", "value"], orient="row")


def deliver(root, name, content):
    """Put a table (as CSV), text or bytes in the inbox, as a file that was finished a while ago."""
    if isinstance(content, pl.DataFrame):
        content = content.write_csv(datetime_format="%Y-%m-%d %H:%M:%S")
    path = root / "inbox" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    os.utime(path, (time.time() - 60,) * 2)
    return path


def configure(root, text):
    (root / "aquafill.toml").write_text(text, encoding="utf-8")


def published(root, table="imputed"):
    return pl.read_parquet(current_release(Workspace(root)).path / f"{table}.parquet")


def cli(*arguments, **options):
    """Run the `aquafill` command in a process of its own."""
    command = [sys.executable, "-m", "aquafill", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def copy_workspace(source, target):
    return shutil.copytree(source, target, symlinks=True)


def measurements(root):
    """What the current release says was measured."""
    return published(root).filter(origin="measured").select("station", "parameter", "time", "value", "readings")


def snapshot(folder):
    """The bytes of every file under a folder."""
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
