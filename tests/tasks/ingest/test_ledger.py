"""Files are known by content."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from workspaces import configure, deliver, measurements, monthly, published, snapshot

from aquafill.errors import AquafillError
from aquafill.flows.pipeline import run_pipeline
from aquafill.tasks.ingest import steward
from aquafill.workspace.paths import Workspace


def test_readings_are_stored_with_file_and_line(first_night):
    stored = pl.read_parquet(first_night / "store/readings/*.parquet").sort("line")
    assert stored["file"].unique().to_list() == ["history.csv"]
    assert stored["line"].to_list() == list(range(2, len(monthly()) + 2))
    assert stored["value"].to_list() == monthly()["value"].to_list()


def test_a_copy_a_rename_and_a_removal_change_nothing(workspace):
    deliver(workspace, "copy.csv", monthly())
    summary = run_pipeline(workspace)
    assert (summary.published, summary.copies) == (False, ["copy.csv"])
    (workspace / "inbox/copy.csv").unlink()
    (workspace / "inbox/history.csv").rename(workspace / "inbox/renamed.csv")
    assert not run_pipeline(workspace).published
    (workspace / "inbox/renamed.csv").unlink()
    assert not run_pipeline(workspace).published


def test_new_bytes_replace_a_files_readings_also_after_a_rename(workspace):
    (workspace / "inbox/history.csv").rename(workspace / "inbox/renamed.csv")
    run_pipeline(workspace)
    corrected = monthly().tail(-5).with_columns(pl.col("value") + 0.01)
    deliver(workspace, "renamed.csv", corrected)
    run_pipeline(workspace)
    assert measurements(workspace)["value"].sort().to_list() == corrected["value"].sort().to_list()


def test_an_overlap_between_files_counts_once(workspace):
    deliver(workspace, "overlap.csv", monthly(range(30, 40)))
    assert [file.name for file in run_pipeline(workspace).files_read] == ["overlap.csv"]
    assert measurements(workspace)["readings"].to_list() == [1] * len(monthly(range(40)))


def test_an_unreadable_file_is_set_aside_and_the_others_load(workspace):
    deliver(workspace, "photo.csv", b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    deliver(workspace, "next.csv", monthly([36]))
    before = snapshot(workspace / "inbox")
    summary = run_pipeline(workspace)
    assert summary.published
    assert not summary.clean
    assert [(file.name, file.state) for file in summary.files_aside] == [("photo.csv", "unreadable")]
    assert snapshot(workspace / "inbox") == before
    (workspace / "inbox/photo.csv").unlink()
    assert run_pipeline(workspace).clean


def test_an_unreadable_replacement_keeps_the_earlier_readings(workspace):
    deliver(workspace, "history.csv", b"\x00\x01\x02")
    summary = run_pipeline(workspace)
    assert not summary.published
    assert summary.files_aside[0].name == "history.csv"


def test_a_setting_reads_a_file_again_even_after_it_left_the_inbox(workspace):
    (workspace / "inbox/history.csv").unlink()
    configure(workspace, 'timezone = "Asia/Hong_Kong"')
    assert [file.change for file in run_pipeline(workspace).files_read] == ["read again"]
    times = published(workspace)["time"]
    assert times.dtype.time_zone == "Asia/Hong_Kong"
    assert set(times.dt.strftime("%d %H:%M")) == {"01 00:00"}


def test_forget_withdraws_a_file_and_its_copies_until_new_bytes_come(workspace):
    before = measurements(workspace)
    deliver(workspace, "a/next.csv", monthly([36]))
    deliver(workspace, "twin.csv", monthly([36]))
    run_pipeline(workspace)
    assert steward.forget(Workspace(workspace), "next.csv") == ["a/next.csv", "twin.csv"]
    deliver(workspace, "a/next.csv", monthly([36]))
    assert run_pipeline(workspace).published
    assert_frame_equal(measurements(workspace), before)
    deliver(workspace, "a/next.csv", monthly([37]))
    run_pipeline(workspace)
    assert len(measurements(workspace)) == len(before) + len(monthly([37]))
    steward.accept(Workspace(workspace), str(workspace / "inbox/twin.csv"))
    run_pipeline(workspace)
    assert len(measurements(workspace)) == len(monthly(range(38)))


def test_an_unknown_file_gets_the_nearest_name(workspace):
    with pytest.raises(AquafillError, match=r"did you mean history\.csv"):
        steward.forget(Workspace(workspace), "histroy.csv")
