"""Files that cannot be taken in yet."""

import errno
from pathlib import Path

import pytest
from stewards import Steward, daily, usual

from aquafill.settings.file import Settings
from aquafill.tasks.ingest.scan import ingest
from aquafill.workspace import inbox
from aquafill.workspace.ledger import Ledger


def test_a_file_that_is_still_being_written_is_left_for_the_next_run(tmp_path, monkeypatch):
    workspace, settle = Steward(tmp_path).deliver("a.csv", "half").workspace, inbox.settle
    with monkeypatch.context() as patch:
        patch.setattr(inbox, "settle", lambda paths: (settle(paths), Steward(tmp_path).deliver("a.csv", "whole"))[0])
        assert [file.state for file in ingest(workspace, Settings()).skipped] == ["changing"]
    assert not Ledger.of(workspace).files
    assert [job.name for job in ingest(workspace, Settings()).jobs] == ["a.csv"]


@pytest.mark.parametrize(
    ("code", "state"), [(errno.EBUSY, "changing"), (errno.ENOENT, "changing"), (errno.EIO, "unreadable")]
)
def test_a_file_that_cannot_be_opened_stops_no_other(tmp_path, monkeypatch, code, state):
    workspace, read = Steward(tmp_path).deliver("a.csv", "a").deliver("b.csv", "b").workspace, Path.read_bytes

    def refusing(path):
        if path.name == "a.csv":
            raise OSError(code, "Refused")
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", refusing)
    scan = ingest(workspace, Settings())
    assert [(file.name, file.state) for file in scan.skipped] == [("a.csv", state)]
    assert [job.name for job in scan.jobs] == ["b.csv"]


def test_only_bytes_that_count_under_another_name_are_a_copy(tmp_path):
    steward = Steward(tmp_path)
    steward.deliver("a.csv", daily(usual(range(4)))).deliver("b.csv", daily(usual(range(4)), "Bridge")).take_in()
    steward.copy("a.csv", "c.csv").deliver("b.csv", daily(usual(range(5)), "Bridge"))
    assert ingest(steward.workspace, Settings()).copies == ["c.csv"]
