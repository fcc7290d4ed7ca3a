import pytest
from workspaces import configure, deliver, measurements, monthly, published

from aquafill.errors import WorkspaceError
from aquafill.flows.pipeline import run_pipeline
from aquafill.workspace.paths import Workspace
from aquafill.workspace.publishing import rollback
from aquafill.workspace.releases import releases_in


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
