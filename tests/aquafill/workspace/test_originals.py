import hashlib

import pytest

from aquafill.errors import WorkspaceError
from aquafill.workspace import originals
from aquafill.workspace.deliveries import Delivery, FileRecord
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.pruning import tidy_store
from aquafill.workspace.states import State


def grow(workspace, nights):
    """An export that gains lines which do not compress. Returns the ledger, and each version's bytes by its hash."""
    ledger, sent, data = Ledger(files={"a.csv": FileRecord(versions=[])}), {}, b""
    versions = ledger.files["a.csv"].versions
    for night in range(nights):
        data += b"".join(hashlib.sha256(bytes([night, line])).digest() for line in range(40))
        sent[sha256 := originals.keep(workspace, data)] = data
        for earlier in versions:
            earlier.state = State.REPLACED
        versions.append(Delivery(sha256=sha256, read_as="a.csv", state=State.LOADED))
        tidy_store(workspace, ledger)
    return ledger, sent


def test_a_growing_export_costs_little_more_than_its_last_version(tmp_path):
    workspace = Workspace(tmp_path)
    _, sent = grow(workspace, 70)
    assert {sha256: originals.load(workspace, sha256, "a.csv") for sha256 in sent} == sent
    assert sum(path.stat().st_size for path in workspace.originals.iterdir()) < 2.2 * max(map(len, sent.values()))


def test_only_purged_copies_are_deleted_and_those_packed_against_them_survive(tmp_path):
    workspace = Workspace(tmp_path)
    stranger = originals.keep(workspace, b"a file that a lost ledger knew")
    ledger, sent = grow(workspace, 4)
    first, second, third, fourth = ledger.files["a.csv"].versions
    ledger.files["copy.csv"] = FileRecord(versions=[third.model_copy()])
    second.purged = third.purged = True
    tidy_store(workspace, ledger)
    assert originals.stored_hashes(workspace) == ({stranger, third.sha256, fourth.sha256}, {first.sha256})
    assert originals.load(workspace, first.sha256, "a.csv") == sent[first.sha256]


@pytest.mark.parametrize("damage", [b"", b"rubbish" * 9])
def test_a_damaged_copy_is_named_and_never_returned(tmp_path, damage):
    workspace = Workspace(tmp_path)
    _, sent = grow(workspace, 2)
    earlier, later = sent
    (workspace.originals / later).write_bytes(damage)
    with pytest.raises(WorkspaceError, match=rf"{earlier}\.zst.*packed against"):
        originals.load(workspace, earlier, "a.csv")
