"""Whatever fails, the last release stays whole and the next run finishes the work."""

import errno
import os
import re
import shutil
import subprocess
import sys
from itertools import count

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from workspaces import cli, configure, copy_workspace, deliver, measurements, monthly, published

from aquafill.errors import WorkspaceBusyError, WorkspaceError
from aquafill.flows.pipeline import run_pipeline
from aquafill.workspace.paths import Workspace
from aquafill.workspace.releases import current_release


class Killed(BaseException):
    """Ends a run with none of its cleaning up, as a kill does."""


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """A workspace in which a correction waits, with pruning due; and the same after an undisturbed run."""
    folder = tmp_path_factory.mktemp("nights")
    before = folder / "before"
    deliver(before, "history.csv", monthly(range(8), ["A"]))
    configure(before, "keep_releases = 1")
    run_pipeline(before)
    deliver(before, "history.csv", monthly(range(10), ["A"]).with_columns(pl.col("value") + 0.01))
    after = copy_workspace(before, folder / "after")
    run_pipeline(after)
    return before, after


def layout(root):
    """The workspace's files, with the release's own name left out."""
    release = current_release(Workspace(root)).id
    return sorted(str(path.relative_to(root)).replace(release, "ID") for path in root.rglob("*"))


def state(root):
    """All that the next run has to go on: names and bytes, less times, inodes and the failure's own sentence."""

    def timeless(text):
        return re.sub(rb'\d{4}-?\d\d-?\d\dT[\d:.]+Z|"problem": ".*"|"signature":\[.*?\]', b"", text)

    contents = {path: os.fsencode(path.readlink()) for path in root.rglob("*") if path.is_symlink()}
    contents |= {path: path.read_bytes() if path.is_file() else b"" for path in root.rglob("*") if path not in contents}
    return frozenset((timeless(os.fsencode(path)), hash(timeless(content))) for path, content in contents.items())


def fail_call(patch, name, number, error):
    """Make the `number`th call of `os.NAME` fail. A failing write leaves half of its bytes."""
    calls, real, fired = count(), getattr(os, name), []

    def failing(*arguments, **options):
        if next(calls) == number:
            fired.append(name)
            if name == "write":
                real(arguments[0], arguments[1][: len(arguments[1]) // 2])
            raise error
        return real(*arguments, **options)

    patch.setattr(os, name, failing)
    return fired


@pytest.mark.parametrize(
    ("operation", "error"),
    [
        ("write", OSError(errno.ENOSPC, "No space left on device")),
        ("fsync", OSError(errno.EIO, "Input/output error")),
        ("replace", Killed()),
        pytest.param(
            "symlink",
            OSError(errno.EIO, "Input/output error"),
            marks=pytest.mark.skipif(sys.platform == "win32", reason="no link is made on Windows"),
        ),
    ],
    ids=["write", "sync", "rename", "link"],
)
def test_each_failure_in_turn_is_mended_by_the_next_run(nights, tmp_path, monkeypatch, operation, error):
    (before, after), root, mended = nights, tmp_path / "workspace", set()
    for number in count():
        shutil.rmtree(root, ignore_errors=True)
        copy_workspace(before, root)
        with monkeypatch.context() as patch:
            fired = fail_call(patch, operation, number, error)
            try:
                run_pipeline(root)
            except (WorkspaceError, Killed):
                assert fired
            else:
                assert not fired, "a failed write went unnoticed"
                break
        if (left := state(root)) in mended:  # a run that fails clears up, so many failures leave the same
            continue
        mended.add(left)
        assert not current_release(Workspace(root)).damaged_tables()
        assert published(root).equals(published(before)) or published(root).equals(published(after))
        run_pipeline(root)
        assert_frame_equal(published(root), published(after), check_exact=True)
        assert layout(root) == layout(after), f"after failing {operation} {number}"
    assert number >= (1 if operation == "symlink" else 20)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
def test_a_file_size_limit_gives_a_sentence_and_loses_nothing(workspace):
    before = measurements(workspace)
    deliver(workspace, "next.csv", monthly([36]))
    limited = ["bash", "-c", 'ulimit -f 64; exec "$@"', "-", sys.executable, "-B", "-m", "aquafill"]
    done = subprocess.run([*limited, "run", workspace, "--no-prefect"], capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert "free some space" in done.stderr
    assert "Traceback" not in done.stderr
    assert "free some space" in cli("status", workspace).stdout
    assert_frame_equal(measurements(workspace), before)
    run_pipeline(workspace)
    assert len(measurements(workspace)) == len(monthly(range(37)))


def test_one_writer_at_a_time_and_a_dead_one_blocks_nobody(workspace):
    code = (
        "import sys; from aquafill.flows.intake import writing\nwith writing(sys.argv[1]): print(flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code, workspace], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        assert Workspace(workspace).is_locked()
        with pytest.raises(WorkspaceBusyError, match="Another aquafill process"):
            run_pipeline(workspace)
        holder.kill()
    assert cli("run", workspace, "--no-prefect").returncode == 0
