"""`publish_to`, to a folder, to a file system with no paths, and to moto's S3 server on loopback."""

import logging
import os
import shutil
import sys
from itertools import count

import pytest
from fsspec.implementations.memory import MemoryFileSystem
from made_releases import number_read, publish, with_releases
from services import free_port
from workspaces import configure, snapshot

from aquafill.errors import NewerFormatError, WorkspaceError
from aquafill.workspace import pointers, publishing
from aquafill.workspace.mirror import mirror_problem, update_mirror
from aquafill.workspace.releases import current_release, find_release
from aquafill.workspace.remote import Remote, without_credentials

SECRET = "sesame-open"


@pytest.fixture(scope="module")
def endpoint():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", free_port(), verbose=False)
    server.start()
    yield "http://{}:{}".format(*server.get_host_and_port())
    server.stop()


@pytest.fixture
def s3(endpoint, tmp_path, monkeypatch):
    """A new bucket's name, with settings under which nothing leaves loopback, and a proxy that nobody answers."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("AWS_", "FSSPEC_"))}
    environment = {name: value for name, value in kept.items() if not name.lower().endswith("_proxy")} | {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(tmp_path / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(tmp_path / "none"),
        "HTTP_PROXY": f"http://127.0.0.1:{free_port()}",
    }
    monkeypatch.setattr(os, "environ", environment)
    return f"bucket-{free_port()}"


def make_bucket(endpoint, name):
    import httpx

    httpx.put(f"{endpoint}/{name}", trust_env=False).raise_for_status()


@pytest.fixture(params=["folder", "memory", "s3"])
def place(request, tmp_path):
    if request.param == "s3":
        bucket = request.getfixturevalue("s3")
        make_bucket(request.getfixturevalue("endpoint"), bucket)
        return f"s3://{bucket}/water"
    return f"memory://{tmp_path.name}" if request.param == "memory" else str(tmp_path / "share")


def mirrored(tmp_path, place, releases=1):
    workspace = with_releases(tmp_path / "workspace", releases)
    configure(workspace.root, f"publish_to = '{place}'")
    return workspace


def update(workspace):
    return update_mirror(workspace, workspace.settings())


def test_each_release_is_copied_and_a_rollback_moves_the_pointer(tmp_path, place):
    workspace = mirrored(tmp_path, place, releases=2)
    with pytest.raises(WorkspaceError, match=r"no release yet|no workspace"):
        number_read(place)
    assert not update(workspace).failed
    assert number_read(place) == 2
    with pytest.raises(WorkspaceError, match='no release "1"'):  # it was published before the setting was made
        number_read(place, "1")
    publish(workspace)
    newest = publish(workspace)
    assert newest.id in update(workspace).sentence
    assert [number_read(place, wanted) for wanted in (None, "2", "3")] == [4, 2, 3]
    for path, content in snapshot(newest.path).items():
        assert Remote(place).read(path.relative_to(workspace.published).as_posix()) == content
    publishing.rollback(workspace, "1")
    update(workspace)
    assert number_read(place) == 1


def test_a_copy_cut_short_at_any_file_shows_no_half_release_and_is_tried_again(tmp_path, place, monkeypatch):
    workspace, write = mirrored(tmp_path, place), Remote.write
    update(workspace)
    for files in [2] if place.startswith("s3") else range(4):  # a model, a table, the provenance, the pointer
        before, calls = number_read(place), count()

        def failing(remote, name, data, files=files, calls=calls):
            if next(calls) == files:
                raise ConnectionResetError(104, f"reset while sending {SECRET}")
            write(remote, name, data)

        release = publish(workspace)
        with monkeypatch.context() as patch:
            patch.setattr(Remote, "write", failing)
            outcome = update(workspace)
        assert outcome.failed
        assert SECRET not in outcome.sentence
        assert mirror_problem(workspace, workspace.settings()) == outcome.sentence
        assert number_read(place) == before
        if files < 3:
            with pytest.raises(WorkspaceError, match=r"not whole|no release"):
                number_read(place, release.id)
        assert not update(workspace).failed
        assert (number_read(place), mirror_problem(workspace, workspace.settings())) == (before + 1, None)


def test_a_retry_makes_up_for_missed_nights_and_sends_no_release_twice(tmp_path, monkeypatch):
    share, write, sent = tmp_path / "share", Remote.write, []
    workspace = mirrored(tmp_path, share)
    update(workspace)

    def losing_the_pointer(remote, name, data):
        if name == pointers.CURRENT:
            raise ConnectionResetError(104, "reset")
        write(remote, name, data)

    publish(workspace)
    monkeypatch.setattr(Remote, "write", losing_the_pointer)
    assert update(workspace).failed
    assert update(workspace).failed
    missed = publish(workspace)
    publishing.rollback(workspace, "1")
    monkeypatch.setattr(Remote, "write", lambda remote, name, data: (sent.append(name), write(remote, name, data)))
    assert not update(workspace).failed
    assert {name.split("/")[1] for name in sent[:-1]} == {missed.id}
    assert [number_read(share, wanted) for wanted in (None, "2", "3")] == [1, 2, 3]
    assert update(workspace) is None

    publish(workspace)  # and rolled back before any run could copy it
    publishing.rollback(workspace, "1")
    assert not update(workspace).failed
    assert [number_read(share, wanted) for wanted in (None, "4")] == [1, 4]


def test_a_pointer_that_moved_just_before_a_kill_follows_a_rollback(tmp_path, monkeypatch):
    share, write = tmp_path / "share", Remote.write
    workspace = mirrored(tmp_path, share)
    update(workspace)
    publish(workspace)
    update(workspace)

    def killed(remote, name, data):
        write(remote, name, data)
        raise KeyboardInterrupt

    publishing.rollback(workspace, "1")
    with monkeypatch.context() as patch:
        patch.setattr(Remote, "write", killed)
        with pytest.raises(KeyboardInterrupt):
            update(workspace)
    assert number_read(share) == 1
    publishing.rollback(workspace, "2")
    update(workspace)
    assert number_read(share) == 2


def test_with_nothing_to_copy_the_mirror_is_not_asked(tmp_path, monkeypatch):
    workspace = mirrored(tmp_path, tmp_path / "share")
    update(workspace)
    monkeypatch.setitem(sys.modules, "fsspec.core", None)
    assert update(workspace) is None
    configure(workspace.root, "publish_to = 'elsewhere'")
    assert update(workspace).failed
    configure(workspace.root, "")
    assert (update(workspace), mirror_problem(workspace, workspace.settings())) == (None, None)


def test_a_missing_bucket_is_reported_until_it_is_made(tmp_path, s3, endpoint, caplog):
    caplog.set_level(logging.INFO)
    workspace = mirrored(tmp_path, f"s3://{s3}/water")
    assert "no such bucket" in update(workspace).sentence
    make_bucket(endpoint, s3)
    assert not update(workspace).failed
    assert number_read(f"s3://{s3}/water", storage_options={"endpoint_url": endpoint}) == 1
    assert SECRET not in caplog.text


def test_a_password_in_the_url_is_written_nowhere_else(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    for url, failed in ((f"memory://user:{SECRET}@host/a", False), (f"unheard-of://user:{SECRET}@host/a", True)):
        workspace = mirrored(tmp_path / str(failed), url)
        outcome, settings = update(workspace), workspace.settings()
        assert outcome.failed == failed
        assert SECRET not in f"{outcome}{settings!r}{settings.shaping()}{caplog.text}"
        holders = [path for path, content in snapshot(workspace.root).items() if SECRET.encode() in content]
        assert holders == [workspace.settings_file]


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("s3://bucket/water", "s3://bucket/water"),
        ("sftp://me:p@ss/w#rd@host:22/water", "sftp://host:22/water"),
        ("az://box/water?sig=secret", "az://box/water"),
        ("az://box/water?sig=sec@ret", "az://..."),
        ("simplecache::ftp://me:secret@host/water", "simplecache::host/water"),
        (r"C:\Users\me@agency\water", r"C:\Users\me@agency\water"),
    ],
)
def test_urls_are_shown_without_credentials(url, shown):
    assert without_credentials(url) == shown


def test_a_relative_folder_starts_at_the_workspace_and_may_not_be_its_own(tmp_path):
    workspace = mirrored(tmp_path, "../share")
    update(workspace)
    assert number_read(tmp_path / "share") == number_read((tmp_path / "share").as_uri()) == 1
    configure(workspace.root, "publish_to = 'inbox/copies'")
    assert "choose another" in update(workspace).sentence
    assert not list(workspace.inbox.iterdir())


def test_a_server_that_renames_over_no_file_still_gets_the_new_one(tmp_path, monkeypatch):
    move = MemoryFileSystem.mv

    def refusing(system, source, target):
        if system.exists(target):
            raise FileExistsError(target)
        move(system, source, target)

    monkeypatch.setattr(MemoryFileSystem, "mv", refusing)
    remote = Remote(f"memory://{tmp_path.name}")
    for data in (b"first", b"second"):
        remote.write("current", data)
        assert remote.read("current") == data


def test_damage_is_neither_copied_nor_read(tmp_path):
    share = tmp_path / "share"
    workspace = mirrored(tmp_path, share)
    update(workspace)
    (publish(workspace).path / "imputed.parquet").write_text("rubbish")
    assert "is damaged" in update(workspace).sentence
    assert number_read(share) == 1
    publish(workspace)
    assert not update(workspace).failed
    copy = share / "releases" / current_release(workspace).id
    shutil.copy(find_release(workspace, "1").path / "imputed.parquet", copy)
    with pytest.raises(WorkspaceError, match="is damaged"):
        number_read(share)
    (copy / "provenance.json").write_text('{"format": 99}')
    with pytest.raises(NewerFormatError):
        number_read(share)
