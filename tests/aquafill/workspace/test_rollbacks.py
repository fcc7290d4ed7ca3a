import json
import tarfile
from pathlib import Path

import pytest
from workspaces import configure

from aquafill.flows.pipeline import run_pipeline
from aquafill.workspace import durable
from aquafill.workspace.paths import Workspace
from aquafill.workspace.releases import current_release
from aquafill.workspace.rollbacks import is_rolled_back


@pytest.fixture(params=["clr", "paper"])
def rolled_back(request, tmp_path):
    """A workspace of format 1, with the record of a rollback as that format has it."""
    with tarfile.open(Path(__file__).parents[2] / f"formats/format-1-{request.param}.tar.gz") as stored:
        stored.extractall(tmp_path, filter="data")
    workspace = Workspace(tmp_path)
    made = json.loads((current_release(workspace).path / "provenance.json").read_bytes())
    fingerprint = durable.fingerprint([file["sha256"] for file in made["inputs"]], made["settings"])
    workspace.rollback.write_text(json.dumps({"release": made["id"], "fingerprint": fingerprint}))
    return workspace


def test_an_upgrade_does_not_end_a_rollback(rolled_back):
    for _ in ("as format 1 has it", "as it is written anew"):
        summary = run_pipeline(rolled_back.root)
        assert (summary.published, summary.rolled_back) == (False, True)


def test_a_setting_that_changes_with_the_upgrade_does(rolled_back):
    release = current_release(rolled_back)
    assert is_rolled_back(rolled_back, rolled_back.settings(), release)
    configure(rolled_back.root, "horizon = 1")
    assert not is_rolled_back(rolled_back, rolled_back.settings(), release)
