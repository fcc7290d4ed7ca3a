"""A state machine that plays a steward's habits against a plain model of what should be published.

It uses only the pipeline, the command line and the published files, so it can be set on an earlier version too.
"""

import io
import json
import os
import shutil
import tempfile
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import count
from pathlib import Path
from statistics import mean
from unittest import mock

import polars as pl
import typer
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from aquafill.deployments.cli import app
from aquafill.flows.pipeline import run_pipeline

FIRST_DAY = date(2024, 1, 1)
STATIONS = ("north", "south")  # only a file's folder names its station
CHOICE = st.integers(0, 11)
RUN_NOW = st.sampled_from([True, True, False])


class Killed(BaseException):
    """Ends a run with none of its cleaning up."""


@dataclass
class Version:
    values: dict  # by day
    readings: dict  # by day, the value and the night that first brought it; also for what earlier versions leave it
    copied: bool = False


@dataclass
class File:
    name: str
    station: str
    versions: list = field(default_factory=list)
    forgotten: bool = False
    reverted: bool = False  # what lies in the inbox is not its newest version


def should_be_published(files):
    """By station and day, the values of the latest night on which any file brought that reading."""
    given = {}
    for file in files:
        if not file.forgotten:
            held = [*file.versions[-1].readings.items()]
            held += [(day, old.readings[day]) for old in file.versions if old.copied for day in old.values]
            for day, (value, night) in held:
                given.setdefault((file.station, day), {}).setdefault(night, set()).add(value)
    return {place: nights[max(nights)] for place, nights in given.items()}


class StewardsWeek(RuleBasedStateMachine):
    """Each rule is one habit. A file is touched once between two runs, and several files may be."""

    def __init__(self):
        super().__init__()
        self.root = Path(tempfile.mkdtemp())
        self.files, self.touched, self.habits = [], [], []
        self.night, self.serial = 0, count(1)
        self.release, self.published = None, {}

    @initialize()
    def first_night(self):
        (self.root / "aquafill.toml").write_text('slot = "1d"')
        for station in STATIONS:
            self.write(self.new_file(station), self.fresh(range(6)))
        self.did("first night", True)

    @rule(station=st.sampled_from(STATIONS), start=CHOICE, slip=st.booleans(), run=RUN_NOW)
    def deliver(self, station, start, slip, run):
        self.write(self.new_file(station), self.fresh(range(start, start + 5)), slip=slip)
        self.did("a date typed as 1924" if slip else "a new file", run)

    @rule(which=CHOICE, day=CHOICE, run=RUN_NOW)
    def correct_under_a_new_name(self, which, day, run):
        station, day = sorted(self.published)[(which * 12 + day) % len(self.published)]
        self.write(self.new_file(station), self.fresh([day]))
        self.did("a correction under a new name", run)

    @rule(which=CHOICE, days=st.sampled_from([1, 2, 9]), run=RUN_NOW)
    def overwrite_with_later_days(self, which, days, run):
        if file := self.pick(which):
            old = file.versions[-1].values
            window = range(min(old) + days, max(old) + days + 1)
            self.write(file, self.fresh(window) | {day: old[day] for day in window if day in old})
            self.did("a rolling export", run)

    @rule(which=CHOICE, drop=st.booleans(), unit=st.sampled_from(["mg/L", "µg/L"]), run=RUN_NOW)
    def correct_in_place(self, which, drop, unit, run):
        if file := self.pick(which):
            values = file.versions[-1].values | self.fresh([max(file.versions[-1].values)])
            if drop and len(values) > 3:
                del values[sorted(values)[1]]
            self.write(file, values, unit=unit)
            self.did(f"a correction in place, in {unit}", run)

    @rule(which=CHOICE, run=RUN_NOW)
    def move(self, which, run):
        if file := self.pick(which):
            old, file.name = file.name, f"done/{next(self.serial)}.csv"
            self.path(old).rename(self.path(file.name))
            self.did("a move", run)

    @rule(which=CHOICE, run=RUN_NOW)
    def copy(self, which, run):
        if file := self.pick(which, lambda file: not file.reverted):
            shutil.copy2(self.path(file.name), self.path(f"backup/{next(self.serial)}.csv"))
            file.versions[-1].copied = True
            self.did("a copy", run)

    @precondition(lambda self: any(len(file.versions) > 1 for file in self.files))
    @rule(which=CHOICE, run=RUN_NOW)
    def revert(self, which, run):
        if file := self.pick(which, lambda file: len(file.versions) > 1):
            self.command("revert", file.name)
            file.versions.pop()
            file.reverted = True
            self.did("revert", run)

    @precondition(lambda self: len(self.files) > len(STATIONS))
    @rule(which=CHOICE, run=RUN_NOW)
    def forget_or_accept(self, which, run):
        file = self.files[1 + which % (len(self.files) - 1)]  # the first always stays
        if file not in self.touched and not file.reverted and not any(version.copied for version in file.versions):
            self.command("accept" if file.forgotten else "forget", file.name)
            file.forgotten = not file.forgotten
            self.did("forget" if file.forgotten else "accept", run)

    @rule(which=CHOICE, renames=st.integers(0, 24))
    def crash(self, which, renames):
        self.overwrite_with_later_days(which, 1, run=False)
        calls, replace = count(), os.replace

        def dying(*arguments):
            if next(calls) == renames:
                raise Killed
            replace(*arguments)

        with mock.patch("os.replace", dying), suppress(Killed):
            run_pipeline(self.root, describe=False)
        self.did("a crash", True)

    def teardown(self):
        shutil.rmtree(self.root)

    def did(self, habit, run):
        self.habits.append(habit)
        if run:
            run_pipeline(self.root, describe=False)
            expected = should_be_published(self.files)
            self.check_table(expected)
            self.check_reasons(expected)
            self.published, self.night, self.touched, self.habits = expected, self.night + 1, [], []

    def check_table(self, expected):
        table = pl.read_parquet(self.root / "published/current/imputed.parquet").filter(origin="measured")
        assert set(table["unit"]) == {"mg/L"}, "a unit changed"
        rows = {(row["station"], (row["time"].date() - FIRST_DAY).days): row for row in table.iter_rows(named=True)}
        assert {station for station, _ in rows} <= set(STATIONS), "a station was made up"
        assert not rows.keys() - expected.keys(), "a measurement was made up"
        assert not expected.keys() - rows.keys(), "a measurement was lost"
        for place, values in expected.items():
            assert rows[place]["readings"] == len(values), "readings were blended"
            assert round(rows[place]["value"], 9) == round(mean(values), 9), "a value is wrong"
            assert rows[place]["flag"] == 3 or len(values) == 1, "a conflict is not flagged"

    def check_reasons(self, expected):
        """No measurement leaves or changes without a reported reason, and none is reported that did not."""
        made = json.loads((self.root / "published/current/provenance.json").read_bytes())
        changes, self.release = made["changes"] if made["id"] != self.release else [], made["id"]
        pairs = [(place[0], before, expected.get(place, set())) for place, before in self.published.items()]
        withdrawn = sum(max(len(before) - len(now), 0) for _, before, now in pairs)
        differing = [
            (station, len(now) >= len(before))
            for station, before, now in pairs
            if len(now) < len(before) or round(mean(now), 9) != round(mean(before), 9)
        ]
        assert all(change["explained"] for change in changes), changes
        assert sum(change["withdrawn"] for change in changes) == withdrawn, changes
        assert sum(change["changed"] for change in changes) == sum(lost_none for _, lost_none in differing)
        named = {series.split(",")[0] for change in changes for series in change["series"]}
        assert named == {station for station, _ in differing}

    def command(self, *words):
        with redirect_stdout(io.StringIO()):
            typer.main.get_command(app).main([*words, str(self.root)], standalone_mode=False)
        self.night += 1  # a command takes in what lies in the inbox, so what comes next is later

    def pick(self, which, suits=lambda _: True):
        files = [file for file in self.files if not file.forgotten and file not in self.touched and suits(file)]
        if not files:
            return None
        self.touched.append(files[which % len(files)])
        return self.touched[-1]

    def fresh(self, days):
        return {day: round(2 + next(self.serial) * 37 % 997 / 1000, 3) for day in days}

    def new_file(self, station):
        self.files.append(File(f"{station}/{next(self.serial)}.csv", station))
        self.touched.append(self.files[-1])
        return self.files[-1]

    def path(self, name):
        path = self.root / "inbox" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def write(self, file, values, *, unit="mg/L", slip=False):
        earlier = file.versions[-1].readings if file.versions else {}
        kept = {day: old for day, old in earlier.items() if day < min(values) or old[0] == values.get(day)}
        file.versions.append(Version(values, {day: (value, self.night) for day, value in values.items()} | kept))
        file.reverted, scale = False, 1 if unit == "mg/L" else 1000
        lines = [f"{FIRST_DAY + timedelta(day)},{values[day] * scale:g}" for day in sorted(values)]
        lines[2:2] = ["1924-01-05,2.5"] if slip else []
        self.path(file.name).write_text("\n".join([f"time,Zinc ({unit})", *lines]), encoding="utf-8")
        os.utime(self.path(file.name), (1e9 + next(self.serial),) * 2)  # so that no run waits for it
