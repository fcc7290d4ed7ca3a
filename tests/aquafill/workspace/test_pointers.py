"""`published/current` with links, without them, and as backups leave it."""

import errno
import os
import shutil
import sys

import pytest
from made_releases import number_read, publish, refuse_links, stage, with_releases
from workspaces import configure, deliver, monthly

from aquafill.errors import NewerFormatError, WorkspaceError
from aquafill.flows.pipeline import run_pipeline
from aquafill.workspace import durable, pointers, publishing
from aquafill.workspace.paths import Workspace
from aquafill.workspace.releases import current_release, find_release, releases_in

needs_links = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no link that one rename replaces")


@pytest.fixture(params=[pytest.param("links", marks=needs_links), "no links"])
def disk(request, monkeypatch):
    if request.param == "no links":
        refuse_links(monkeypatch)
    return request.param


@pytest.fixture
def three(disk, tmp_path):
    return with_releases(tmp_path / "workspace", 3)


def numbers(workspace):
    return [pointers.release_number(release.path) for release in releases_in(workspace.releases)]


def test_current_is_a_relative_link_or_else_a_file_with_the_same_words(three, disk):
    release = current_release(three)
    if disk == "links":
        assert (str(three.current.readlink()), release.lasting_path) == (f"releases/{release.id}", three.current)
    else:
        assert (three.current.read_text(), release.lasting_path) == (f"releases/{release.id}\n", release.path)
    assert find_release(three, "2").lasting_path == three.releases / "000002-20240101T000000Z"
    assert [number_read(three.root, wanted) for wanted in (None, "current", "1", "000002", release.id)] == [
        3,
        3,
        1,
        2,
        3,
    ]
    with pytest.raises(WorkspaceError, match=f'no release "30".*{release.id}'):
        number_read(three.root, "30")


@needs_links
def test_a_fault_of_the_disk_does_not_cost_readers_their_link(tmp_path, monkeypatch):
    workspace = with_releases(tmp_path, 1)

    def fail(*_, **__):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "symlink", fail)
    with pytest.raises(OSError, match="Input/output"):
        publish(workspace)
    assert workspace.current.is_symlink()
    assert with_releases(tmp_path / "never had links", 1).current.is_file()


def test_a_release_that_never_became_current_is_neither_read_nor_kept(three):
    staged = stage(three)
    pointers.write(three.announcement, staged.id)
    durable.rename(staged.path, three.releases / staged.id)
    assert number_read(three.root) == 3
    three.current.unlink()
    assert number_read(three.root) == 3
    (three.published / ".left.partial").touch()
    publishing.clear_leftovers(three)
    assert (numbers(three), number_read(three.root)) == ([1, 2, 3], 3)
    assert sorted(path.name for path in three.published.iterdir()) == ["current", "releases"]


def test_publishing_may_be_tried_twice(three):
    staged = stage(three)
    assert publishing.publish(three, staged) == publishing.publish(three, staged) == current_release(three)


def test_a_rollback_goes_to_the_parent_and_not_to_the_number_before(three):
    publishing.rollback(three, "1")
    publish(three)
    assert not three.rollback.exists()
    publishing.rollback(three)
    assert number_read(three.root) == 1
    with pytest.raises(WorkspaceError, match="none to go back to"):
        publishing.rollback(three)


@pytest.mark.parametrize("wanted", [None, "2"])
@pytest.mark.parametrize("name", ["imputed.parquet", "provenance.json"])
@pytest.mark.parametrize("harm", [lambda path: path.write_bytes(b"rubbish"), os.remove], ids=["changed", "missing"])
def test_a_rollback_to_a_damaged_release_is_refused(three, wanted, name, harm):
    harm(find_release(three, "2").path / name)
    with pytest.raises(WorkspaceError, match=f"000002.*{name} is damaged.*--to"):
        publishing.rollback(three, wanted)
    assert number_read(three.root) == 3
    assert not three.rollback.exists()


def test_a_rollback_from_a_damaged_release_or_to_a_damaged_model_is_allowed(three):
    (find_release(three).path / "provenance.json").write_text("rubbish")
    (find_release(three, "2").path / "model/all.npz").write_text("rubbish")
    publishing.rollback(three)
    assert number_read(three.root) == 2


def test_a_release_of_a_newer_format_is_neither_read_nor_rolled_back_to(three):
    (find_release(three, "2").path / "provenance.json").write_text('{"format": 99}')
    with pytest.raises(NewerFormatError):
        number_read(three.root, "2")
    with pytest.raises(NewerFormatError):
        publishing.rollback(three)


def test_a_rollback_that_has_ended_does_not_return_with_its_settings(three):
    target = publishing.rollback(three)
    assert publishing.is_rolled_back(three, three.settings(), target)
    assert not publishing.is_rolled_back(three, three.settings(), find_release(three, "3"))
    publishing.drop_spent_rollback(three, three.settings())
    assert publishing.is_rolled_back(three, three.settings(), target)
    publishing.drop_spent_rollback(three, three.settings().model_copy(update={"horizon": 1}))
    assert not publishing.is_rolled_back(three, three.settings(), target)


BACKUPS = {
    "a copied folder": lambda current, release: shutil.copytree(release, current),
    "an empty folder": lambda current, release: current.mkdir(),
    "the link's text": lambda current, release: current.write_text(f"releases/{release.name}"),
    "Windows' text": lambda current, release: current.write_bytes(f"releases\\{release.name}\r\n".encode()),
    "an empty file": lambda current, release: current.touch(),
    "nothing": lambda current, release: None,
    "the only copy": lambda current, release: release.rename(current),
}


@pytest.mark.parametrize("history", ["plain", "rolled back", "rolled back, and since changed"])
@pytest.mark.parametrize("backup", BACKUPS)
def test_what_a_backup_makes_of_current_is_read_and_mended(three, disk, backup, history):
    if history != "plain":
        publishing.rollback(three)
    if history.endswith("changed"):
        configure(three.root, "horizon = 1")
        publishing.drop_spent_rollback(three, three.settings())
    release = current_release(three)
    three.current.unlink()
    BACKUPS[backup](three.current, release.path)
    assert number_read(three.root) == (3 if history == "plain" else 2)
    publishing.clear_leftovers(three)
    assert (three.current.is_symlink(), three.current.is_file()) == (disk == "links", disk != "links")
    assert (pointers.follow(three.current), numbers(three)) == (release.id, [1, 2, 3])
    assert not current_release(three).damaged_tables()
    assert sorted(path.name for path in three.published.iterdir()) == ["current", "releases"]


def test_a_pointer_to_a_release_that_is_gone_names_no_other(three):
    shutil.rmtree(current_release(three).path)
    assert current_release(three) is None


def test_removing_current_starts_afresh_only_with_a_new_store(three):
    three.current.unlink()
    shutil.rmtree(three.store)
    assert number_read(three.root) == 3  # an analyst's copy of published/
    with three.locked():
        publishing.clear_leftovers(three)
    assert current_release(three) is None


@pytest.mark.parametrize("backup", ["cp -rL", "zip"])
def test_a_restored_backup_refits_warm_from_its_parent(workspace, tmp_path, backup):
    parent, restored = current_release(Workspace(workspace)), tmp_path / "restored"
    if backup == "zip":
        shutil.unpack_archive(shutil.make_archive(tmp_path / "backup", "zip", workspace), restored)
    else:
        shutil.copytree(workspace, restored)
    deliver(restored, "next.csv", monthly([36]))
    release = run_pipeline(restored).release
    assert (release.provenance.parent, release.provenance.blocks[0].start) == (parent.id, "warm")
    assert pointers.follow(restored / "published/current") == release.id
