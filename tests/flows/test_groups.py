from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from workspaces import configure, copy_workspace, deliver, measurements, monthly, published

from aquafill.errors import FitError
from aquafill.flows.pipeline import run_pipeline
from aquafill.tasks.refit import fit
from aquafill.workspace.paths import Workspace
from aquafill.workspace.releases import current_release
from aquafill.workspace.status import inspect
from clr_core import ConvergenceError

SENSOR = pl.col("station") == "Buoy"


def sensor(steps):
    times = [datetime(2017, 6, 1) + step * timedelta(minutes=30) for step in steps]
    values = np.round(15 + np.sin(np.array(steps) * np.pi / 24), 2)
    return pl.DataFrame({"station": "Buoy", "parameter": "Temperature", "unit": "°C", "time": times, "value": values})


def starts(summary):
    return {block.name: block.start for block in summary.release.provenance.blocks}


@pytest.fixture(scope="module")
def two_groups(first_night, tmp_path_factory):
    root = copy_workspace(first_night, tmp_path_factory.mktemp("groups") / "workspace")
    configure(root, '[[groups]]\nname = "sensors"\nfolders = ["buoys"]')
    deliver(root, "buoys/june.csv", sensor([step for step in range(300) if step % 7]))
    run_pipeline(root)
    return root


@pytest.fixture
def grouped(two_groups, tmp_path):
    return copy_workspace(two_groups, tmp_path / "workspace")


def test_each_group_has_its_own_slot_in_one_sorted_table(two_groups):
    assert set(published(two_groups, "series").select("group", "slot").rows()) == {("main", "1mo"), ("sensors", "30m")}
    table = published(two_groups)
    assert len(table.filter(SENSOR)) == 299
    assert_frame_equal(table, table.sort("station", "depth", "parameter", "unit", "time"))


def test_only_the_group_that_changed_is_refitted(grouped):
    before = published(grouped)
    deliver(grouped, "buoys/later.csv", sensor(range(300, 310)))
    assert starts(run_pipeline(grouped)) == {"main-001": "kept", "sensors-001": "warm"}
    assert_frame_equal(published(grouped).filter(~SENSOR), before.filter(~SENSOR), check_exact=True)


def test_a_sampled_series_that_gets_a_sensor_moves_to_its_slot(workspace):
    before = len(measurements(workspace))
    readings = sensor(range(300)).with_columns(pl.col("time").dt.offset_by("1y"), station=pl.lit("A"))
    deliver(workspace, "sensor.csv", readings)
    run_pipeline(workspace)
    moved = published(workspace, "series").filter(slot="30m")
    assert moved.select("station", "parameter", "group").rows() == [("A", "Temperature", "main_30m")]
    assert len(measurements(workspace)) == before + 300


def fail_sensors(block, load=fit.load_tensor):
    if block.group == "sensors":
        raise ConvergenceError("the solve did not converge")
    return load(block)


def test_a_failed_group_keeps_its_last_results_and_is_tried_again(grouped, monkeypatch):
    before = published(grouped)
    deliver(grouped, "buoys/later.csv", sensor(range(300, 310)))
    deliver(grouped, "next.csv", monthly([36]))
    with monkeypatch.context() as patch:
        patch.setattr(fit, "load_tensor", fail_sensors)
        summary = run_pipeline(grouped)
        assert 'The group "sensors" keeps its last results' in "\n".join(summary.lines())
        assert_frame_equal(published(grouped).filter(SENSOR), before.filter(SENSOR), check_exact=True)
        assert len(published(grouped)) > len(before)
        assert inspect(Workspace(grouped)).state == "failing"
        with pytest.raises(FitError, match="did not converge"):
            run_pipeline(grouped)
    assert starts(run_pipeline(grouped)) == {"main-001": "kept", "sensors-001": "warm"}
    assert len(published(grouped).filter(SENSOR)) == 309


def test_a_failed_group_keeps_its_slot_and_its_withdrawals_wait(grouped, monkeypatch):
    configure(grouped, '[[groups]]\nname = "sensors"\nfolders = ["buoys"]\nslot = "1h"')
    deliver(grouped, "buoys/june.csv", sensor([step for step in range(300) if step % 7 and step != 100]))
    deliver(grouped, "next.csv", monthly([36]))
    with monkeypatch.context() as patch:
        patch.setattr(fit, "load_tensor", fail_sensors)
        provenance = run_pipeline(grouped).release.provenance
    groups = {group.name: (group.slot, bool(group.problem)) for group in provenance.groups}
    assert groups == {"main": ("1mo", False), "sensors": ("30m", True)}
    assert [block.start for block in provenance.blocks if block.group == "sensors"] == ["kept"]
    assert not provenance.changes
    [change] = run_pipeline(grouped).release.provenance.changes
    assert (change.withdrawn, change.reason) == (1, "their group had kept older results")


def test_a_failed_group_takes_no_rows_from_a_damaged_release(grouped, monkeypatch):
    (current_release(Workspace(grouped)).path / "imputed.parquet").write_text("rubbish")
    deliver(grouped, "next.csv", monthly([36]))
    monkeypatch.setattr(fit, "load_tensor", fail_sensors)
    provenance = run_pipeline(grouped).release.provenance
    assert [block.name for block in provenance.blocks] == ["main-001"]
    assert [group.name for group in provenance.groups if group.problem] == ["sensors"]
    assert len(measurements(grouped)) == len(monthly(range(37)))


def test_a_large_network_is_split_into_blocks_that_last(tmp_path):
    stations = [f"S{number}" for number in range(7)]
    configure(tmp_path, 'block_stations = 4\n[[groups]]\nname = "All of it"\nstations = ["s*"]')
    deliver(tmp_path, "history.csv", monthly(stations=stations))
    first = run_pipeline(tmp_path)
    assert "Fitted in 2 blocks" in "\n".join(first.lines())
    assert len(measurements(tmp_path)) == len(monthly(stations=stations))
    deliver(tmp_path, "late.csv", monthly([20], ["S0"], missing=0).with_columns(pl.col("value") + 0.01))
    second = run_pipeline(tmp_path)
    assert list(starts(second).values()).count("kept") == 1
    assert [block.stations for block in second.release.provenance.blocks] == [
        block.stations for block in first.release.provenance.blocks
    ]
