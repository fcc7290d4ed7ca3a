"""Durable writes, on this system and with its features taken away."""

import errno
import os
import stat
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from made_releases import with_releases

from aquafill.workspace import durable, publishing
from aquafill.workspace.paths import disk_problem
from aquafill.workspace.releases import find_release


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(durable, "RETRY_SECONDS", (0, 0, 0))


def refuse(patch, name, code, times=10**6, when=lambda *_: True):
    """Make calls of `os.NAME` fail. Gives the list of those that did."""
    real, refused = getattr(os, name), []

    def refusing(*arguments, **options):
        if len(refused) < times and when(*arguments):
            refused.append(arguments)
            raise OSError(code, os.strerror(code))
        return real(*arguments, **options)

    patch.setattr(os, name, refusing)
    return refused


def is_folder(descriptor):
    return stat.S_ISDIR(os.fstat(descriptor).st_mode)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems sync by other calls")
def test_bytes_are_synced_before_the_rename_and_each_folder_after_it_changes(tmp_path, monkeypatch):
    calls, replace = [], os.replace
    monkeypatch.setattr(os, "fsync", lambda file: calls.append(os.fstat(file).st_ino))
    monkeypatch.setattr(os, "replace", lambda *paths: (calls.append("rename"), replace(*paths)))
    path = tmp_path / "new/file"
    durable.write_bytes(path, b"bytes")
    assert calls == [tmp_path.stat().st_ino, path.stat().st_ino, "rename", path.parent.stat().st_ino]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems sync by other calls")
def test_a_move_is_synced_where_it_lands(tmp_path, monkeypatch):
    for name in ("staged", "releases"):
        (tmp_path / name).mkdir()
    synced, target = [], tmp_path / "releases/1"
    monkeypatch.setattr(os, "fsync", lambda file: synced.append((os.fstat(file).st_ino, target.exists())))
    durable.rename(tmp_path / "staged", target)
    assert synced == [(target.parent.stat().st_ino, True)]


def test_a_short_write_is_continued(tmp_path, monkeypatch):
    write = os.write
    monkeypatch.setattr(os, "write", lambda file, data: write(file, data[:3]))
    durable.write_bytes(tmp_path / "file", b"more than three bytes")
    assert (tmp_path / "file").read_bytes() == b"more than three bytes"


@pytest.mark.parametrize(("full_sync_works", "expected"), [(True, {"full"}), (False, {"plain"})])
def test_on_macos_a_sync_reaches_the_disk(tmp_path, monkeypatch, full_sync_works, expected):
    calls = set()

    def control(_, command):
        if not full_sync_works:
            raise OSError(errno.ENOTSUP, "Operation not supported")
        calls.add(command)

    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=control, F_FULLFSYNC="full"))
    monkeypatch.setattr(durable, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(os, "fsync", lambda _: calls.add("plain"))
    durable.write_bytes(tmp_path / "file", b"bytes")
    assert calls == expected


@pytest.mark.parametrize(
    ("name", "code", "when"),
    [("open", errno.EACCES, lambda path, *_: Path(path).is_dir()), ("fsync", errno.EINVAL, is_folder)],
    ids=["Windows", "a shared drive"],
)
def test_a_folder_that_cannot_be_synced_is_no_fault(tmp_path, monkeypatch, name, code, when):
    refuse(monkeypatch, name, code, when=when)
    durable.write_bytes(tmp_path / "new/file", b"bytes")
    assert (tmp_path / "new/file").read_bytes() == b"bytes"


def test_a_file_that_a_reader_holds_is_replaced_and_removed_once_it_is_let_go(tmp_path, monkeypatch):
    path = tmp_path / "file"
    refuse(monkeypatch, "replace", errno.EACCES, times=3)
    refuse(monkeypatch, "unlink", errno.EBUSY, times=3)
    durable.write_bytes(path, b"new")
    assert path.read_bytes() == b"new"
    durable.remove(path)
    assert not path.exists()


@pytest.mark.parametrize(("code", "tries", "remedy"), [(errno.EBUSY, 4, "close the program"), (errno.EIO, 1, "check")])
def test_a_lasting_refusal_names_the_file_and_leaves_it_whole(tmp_path, monkeypatch, code, tries, remedy):
    path = tmp_path / "file"
    path.write_bytes(b"old")
    refused = refuse(monkeypatch, "replace", code)
    with pytest.raises(OSError, match=os.strerror(code)) as raised:
        durable.write_bytes(path, b"new")
    assert (len(refused), path.read_bytes(), list(tmp_path.iterdir())) == (tries, b"old", [path])
    assert str(path) in disk_problem(raised.value)
    assert remedy in disk_problem(raised.value)


def test_a_release_that_a_reader_holds_is_pruned_later(tmp_path, monkeypatch, caplog):
    workspace = with_releases(tmp_path, 2)
    old = find_release(workspace, "1")
    with monkeypatch.context() as patch:
        refuse(patch, "replace", errno.EACCES)
        publishing.discard(workspace, old.path)
    assert not old.damaged_tables()
    assert "cannot be pruned yet" in caplog.text
    publishing.discard(workspace, old.path)
    assert not old.path.exists()
