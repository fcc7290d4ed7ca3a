from made_releases import with_releases
from stewards import Steward

from aquafill.workspace.pruning import tidy
from aquafill.workspace.releases import releases_in


def test_the_log_tells_of_a_rollback_and_of_releases_that_were_pruned(tmp_path):
    workspace, steward = with_releases(tmp_path, 3), Steward(tmp_path, "keep_releases = 1")
    steward.command("rollback")
    tidy(workspace, workspace.settings())
    assert len(releases_in(workspace.releases)) == 2
    log = steward.command("log")
    assert "Published release 000001" in log
    assert "Rolled back to release 000002" in log
