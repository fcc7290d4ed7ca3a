"""A steward at the command line, and the small daily files that such a person delivers."""

import io
import shutil
from contextlib import redirect_stderr, redirect_stdout
from datetime import date, timedelta

import polars as pl
import typer
from workspaces import configure, deliver, published

from aquafill.deployments.cli import app
from aquafill.flows.intake import take_in, writing
from aquafill.flows.pipeline import run_pipeline
from aquafill.flows.runner import Runner
from aquafill.series.readings import gather_counted
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.pruning import tidy
from aquafill.workspace.run import Run

FIRST_DAY = date(2024, 1, 1)
_COMMAND = typer.main.get_command(app)


def usual(days, shift=0.0):
    """Each day's ordinary value, by its number. No two neighbours are equal."""
    return {day: round(2 + shift + day * 7 % 11 / 10, 3) for day in days}


def daily(values, station="Weir", parameter="Zinc", unit="mg/L", clock=""):
    """A file of one series, with a value for each day's number. With no `station`, its path must name one."""
    start = f"{station}," if station else ""
    rows = (f"{start}{FIRST_DAY + timedelta(day)}{clock},{value}\n" for day, value in values.items())
    return f"{'station,' if station else ''}time,{parameter} ({unit})\n{''.join(rows)}"


class Steward:
    """Works in one workspace. Commands run in this process, and raise what the program would print as an error."""

    def __init__(self, root, settings=""):
        self.root, self.workspace = root, Workspace(root)
        self.workspace.inbox.mkdir(parents=True, exist_ok=True)
        if settings:
            configure(root, settings)

    def deliver(self, name, content):
        deliver(self.root, name, content)
        return self

    def move(self, old, new, how=shutil.move):
        (self.workspace.inbox / new).parent.mkdir(parents=True, exist_ok=True)
        how(self.workspace.inbox / old, self.workspace.inbox / new)
        return self

    def copy(self, old, new):
        return self.move(old, new, shutil.copy2)

    def remove(self, name):
        (self.workspace.inbox / name).unlink()
        return self

    def command(self, *words):
        """What `aquafill WORDS` prints. Its exit status is kept in `status`."""
        with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()):
            self.status = _COMMAND.main([*map(str, words), str(self.root)], standalone_mode=False) or 0
        return printed.getvalue()

    def night(self):
        """The summary of a whole run, which only spares itself the report."""
        return "\n".join(run_pipeline(self.root, describe=False).lines())

    def take_in(self):
        """The first half of a run and its tidying, at a fraction of the cost. Returns what it says of the files."""
        with writing(self.root):
            run = Run.open(self.workspace)
            aside, _ = take_in(run, Runner())
            tidy(self.workspace, run.settings)
        return "\n".join(file.problem for file in aside)

    def counting(self, station="Weir"):
        """By day, the mean of a station's readings that the next release would be made from."""
        gathered = gather_counted(Run.open(self.workspace))
        readings = gathered.readings.filter("accepted").unique(["series", "time", "value", "repeat"])
        rows = readings.join(gathered.series, on="series").group_by("station", "time").agg(pl.col("value").mean())
        return _by_day(rows, station, "value")

    def stations(self):
        return sorted(set(gather_counted(Run.open(self.workspace)).series["station"]))

    def measured(self, station="Weir", column="value"):
        """By day, a column of the current release's measurements at a station."""
        return _by_day(published(self.root).filter(origin="measured"), station, column)

    def states(self, name):
        return [version.state.value for version in Ledger.of(self.workspace).files[name].versions]


def _by_day(rows, station, column):
    pairs = rows.filter(station=station).sort("time").select("time", column).rows()
    return {(time.date() - FIRST_DAY).days: round(value, 9) for time, value in pairs}
