"""A workspace of format 1 opens whole, wherever its first run is killed."""

import json
import os
import shutil
import tarfile
from itertools import count
from pathlib import Path
from unittest import mock

import pytest
from stewards import Steward
from stewards_week import Killed
from workspaces import copy_workspace, measurements, published

from aquafill.version import STORE_FORMAT, VERSION
from aquafill.workspace.ledger import Ledger

FORMATS = Path(__file__).parents[2] / "formats"


@pytest.fixture
def steward(tmp_path):
    """Its files are described in tests/formats/make_format_1.py."""
    with tarfile.open(FORMATS / "used-1.tar.gz") as stored:
        stored.extractall(tmp_path / "old", filter="data")
    return Steward(tmp_path / "old")


def contents(steward):
    """What the ledger holds and what counts, but for the times of arrival."""
    files = Ledger.of(steward.workspace).files
    return {name: steward.states(name) for name in files}, {name: steward.counting(name) for name in steward.stations()}


def test_what_was_published_stays_unless_it_was_misread(steward):
    before, units = measurements(steward.root), published(steward.root, "series").select("station", "unit")
    said = steward.night()
    misread = before.filter(station="logger")
    assert (
        measurements(steward.root)
        .join(misread, on="station", how="anti")
        .equals(before.join(misread, on="station", how="anti"))
    )
    assert published(steward.root, "series").select("station", "unit").equals(units)
    assert len(measurements(steward.root).filter(station="logger")) == len(misread) - 1
    assert (
        f"Withdrew 1 measurement (logger, Stage (m)), 2024-01-03: their files were read again by aquafill {VERSION}"
        in said
    )
    assert "They came in an unknown order, and the mean is published;" in said
    assert "held.csv is held" in said
    assert json.loads(steward.workspace.ledger.read_bytes())["format"] == STORE_FORMAT


def test_each_version_keeps_its_standing(steward):
    states = [steward.states(f"{name}.csv") for name in ("weir", "held", "forgotten", "replaced")]
    assert states == [["loaded"], ["held"], ["forgotten"], ["replaced", "loaded"]]
    files = Ledger.of(steward.workspace).files
    assert (files["forgotten.csv"].newest.forgotten_on, files["held.csv"].newest.forgotten_on) == (0, None)


def test_what_the_steward_had_decided_can_still_be_undone(steward):
    steward.command("accept", "forgotten.csv")
    steward.command("revert", "replaced.csv")
    steward.take_in()
    assert set(steward.counting("forgotten").values()) == set(steward.counting("replaced").values()) == {2.0, 2.5}


def test_the_migration_may_be_killed_at_any_write(steward, tmp_path):
    whole = Steward(copy_workspace(steward.root, tmp_path / "whole"))
    whole.take_in()
    expected, replace = contents(whole), os.replace
    for number in count():
        killed, calls = Steward(copy_workspace(steward.root, tmp_path / "killed")), count()

        def dying(source, target, calls=calls, number=number):
            if "work" not in Path(target).parts and next(calls) == number:
                raise Killed
            replace(source, target)

        try:
            with mock.patch("os.replace", dying):
                killed.take_in()
            break
        except Killed:
            killed.take_in()
        assert contents(killed) == expected, f"after {number} renames"
        shutil.rmtree(killed.root)
    assert number > 10
