import errno
from contextlib import nullcontext
from unittest.mock import Mock

import pytest
from made_releases import number_read, with_releases
from workspaces import configure, deliver, measurements, monthly, published

from aquafill.errors import WorkspaceError
from aquafill.flows.pipeline import run_pipeline
from aquafill.workspace.paths import Workspace
from aquafill.workspace.publishing import discard, rollback
from aquafill.workspace.releases import releases_in
from aquafill.workspace.status import inspect


def night(root, month):
    deliver(root, f"{month}.csv", monthly([month]))
    return run_pipeline(root).release


def test_a_rollback_stays_until_the_inputs_change(workspace):
    with pytest.raises(WorkspaceError, match="none to go back to"):
        rollback(Workspace(workspace))
    first = published(workspace)
    night(workspace, 36)
    target = rollback(Workspace(workspace))
    summary = run_pipeline(workspace)
    assert (summary.published, summary.rolled_back) == (False, True)
    assert published(workspace).equals(first)
    assert night(workspace, 37).provenance.parent == target.id
    assert len(measurements(workspace)) == len(monthly(range(38)))


def test_a_rollback_ends_when_the_settings_change(workspace):
    night(workspace, 36)
    rollback(Workspace(workspace), "1")
    configure(workspace, '[aliases.stations]\nA = "Z"')
    assert run_pipeline(workspace).published
    assert set(published(workspace)["station"]) == {"B", "C", "Z"}


def test_pruning_spares_the_current_release(workspace):
    night(workspace, 36)
    newest = night(workspace, 37)
    oldest = rollback(Workspace(workspace), "1")
    configure(workspace, "keep_releases = 1")
    assert not run_pipeline(workspace).published
    assert releases_in(workspace / "published/releases") == [oldest, newest]


@pytest.mark.parametrize("file", ["imputed.parquet", "provenance.json"])
def test_no_rollback_goes_to_a_damaged_release(tmp_path, file):
    workspace = with_releases(tmp_path, 3)
    (releases_in(workspace.releases)[1].path / file).write_bytes(b"rubbish")
    with pytest.raises(WorkspaceError, match=f"{file} is damaged"):
        rollback(workspace)
    assert number_read(tmp_path) == 3
    rollback(workspace, "1")
    assert number_read(tmp_path) == 1


@pytest.mark.parametrize("code", [errno.EBUSY, errno.EIO])
def test_pruning_passes_over_an_open_release_but_over_no_other_fault(tmp_path, monkeypatch, code):
    workspace = with_releases(tmp_path, 2)
    monkeypatch.setattr("aquafill.workspace.durable.rename", Mock(side_effect=OSError(code, "Refused")))
    with nullcontext() if code == errno.EBUSY else pytest.raises(OSError, match="Refused"):
        discard(workspace, releases_in(workspace.releases)[0].path)
    assert len(releases_in(workspace.releases)) == 2


def test_a_new_version_reads_every_file_again_and_publishes(workspace, monkeypatch):
    assert not run_pipeline(workspace).published
    with monkeypatch.context() as patch:
        patch.setattr("aquafill.workspace.run.VERSION", "99")
        assert not inspect(Workspace(workspace)).up_to_date
    monkeypatch.setattr("aquafill.tasks.ingest.scan.VERSION", "99")
    assert [file.change for file in run_pipeline(workspace, describe=False).files_read] == ["read again"]
