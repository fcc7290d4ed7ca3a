"""Stored files that are damaged, lost, or of another format."""

import json
import shutil
import tarfile
from pathlib import Path

import pytest
from polars.testing import assert_frame_equal
from workspaces import deliver, measurements, monthly, published, snapshot

from aquafill.errors import AuditError, NewerFormatError, WorkspaceError
from aquafill.flows.pipeline import run_pipeline
from aquafill.version import STORE_FORMAT

STORED = sorted((Path(__file__).parents[1] / "formats").glob("format-*.tar.gz"))


def test_a_damaged_model_gives_a_cold_fit_and_a_warning(workspace, caplog):
    (model,) = (workspace / "published/current/model").glob("*[0-9].npz")
    model.write_bytes(model.read_bytes()[:100])
    deliver(workspace, "next.csv", monthly([36]))
    (block,) = run_pipeline(workspace).release.provenance.blocks
    assert (block.start, block.reason) == ("cold", "the last model file is damaged")
    assert any(record.levelname == "WARNING" and model.name in record.getMessage() for record in caplog.records)


@pytest.mark.parametrize("pattern", ["readings/*", "quarantine/*", "ledger.json"])
def test_a_damaged_store_file_is_named_and_its_remedy_works(workspace, pattern):
    (damaged,) = (workspace / "store").glob(pattern)
    damaged.write_bytes(b"rubbish")
    (workspace / "inbox/history.csv").unlink()
    deliver(workspace, "next.csv", monthly([36]))
    with pytest.raises(WorkspaceError, match=f"{damaged} is damaged.*delete it and run again"):
        run_pipeline(workspace)
    damaged.unlink()
    run_pipeline(workspace)
    assert len(measurements(workspace)) == len(monthly(range(37)))


@pytest.mark.parametrize("name", ["imputed.parquet", "provenance.json"])
def test_a_damaged_release_does_not_stop_the_next(workspace, name):
    (workspace / "published/current" / name).write_bytes(b"rubbish")
    deliver(workspace, "next.csv", monthly([36]))
    run_pipeline(workspace)
    assert len(measurements(workspace)) == len(monthly(range(37)))


def test_a_lost_store_is_rebuilt_from_the_inbox_but_never_publishes_less(workspace):
    shutil.rmtree(workspace / "store")
    assert not run_pipeline(workspace).published
    shutil.rmtree(workspace / "store")
    (workspace / "inbox/history.csv").unlink()
    deliver(workspace, "next.csv", monthly([36, 37]))
    with pytest.raises(AuditError, match="vanished"):
        run_pipeline(workspace)


@pytest.mark.parametrize("name", ["store/ledger.json", "published/current/provenance.json"])
def test_a_newer_format_is_refused_untouched(workspace, name):
    (workspace / name).write_text(json.dumps({"format": 99, "anything": "else"}))
    deliver(workspace, "next.csv", monthly([36]))
    before = snapshot(workspace)
    with pytest.raises(NewerFormatError, match=r"format 99.*upgrade aquafill"):
        run_pipeline(workspace)
    assert snapshot(workspace) == before


def test_the_present_format_has_a_stored_workspace():
    assert any(path.name.startswith(f"format-{STORE_FORMAT}-") for path in STORED)


@pytest.mark.parametrize("archive", STORED, ids=lambda path: path.name)
def test_a_workspace_of_every_released_format_opens_and_refits_warm(archive, tmp_path):
    with tarfile.open(archive) as stored:
        stored.extractall(tmp_path, filter="data")
    before = measurements(tmp_path)
    deliver(tmp_path, "next.csv", monthly([60]))
    (block,) = run_pipeline(tmp_path).release.provenance.blocks
    assert block.start == "warm"
    assert_frame_equal(
        measurements(tmp_path).join(before, on=before.columns[:3], how="semi", maintain_order="left"), before
    )
    assert published(tmp_path)["time"].max() > before["time"].max()
