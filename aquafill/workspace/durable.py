"""Writes that survive a crash. Every byte that aquafill stores goes through here."""

import errno
import hashlib
import json
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

PARTIAL_SUFFIX = ".partial"
RETRY_SECONDS = (0.02, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0)

# How Windows, and a drive that it shares, refuse a file that a reader or a virus scanner holds open.
_HELD_OPEN = {errno.EACCES, errno.EBUSY, errno.ETXTBSY}
_CANNOT_SYNC_FOLDERS = {errno.EACCES, errno.EPERM, errno.EINVAL, errno.EBADF, errno.ENOTSUP, errno.ENOSYS}


def write_bytes(path: Path, data: bytes | memoryview) -> None:
    """Replace `path` so that it holds either its old bytes or all of the new ones, whenever the power fails."""
    make_folder(path.parent)
    with replacing(path) as partial, partial.open("wb", buffering=0) as file:
        _write_all(file.fileno(), data)
        _sync(file.fileno())


def write_scratch(path: Path, data: bytes | memoryview) -> None:
    """Replace a file that only the present run reads. No run outlasts a power failure, so nothing is synced."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, lasting=False) as partial, partial.open("wb", buffering=0) as file:
        _write_all(file.fileno(), data)


def _write_all(descriptor: int, data: bytes | memoryview) -> None:
    rest = memoryview(data).cast("B")
    while rest:
        rest = rest[os.write(descriptor, rest) :]


@contextmanager
def replacing(path: Path, *, lasting: bool = True) -> Iterator[Path]:
    """A path to write to, which becomes `path` only if all goes well."""
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        yield partial
        patiently(lambda: partial.replace(path))
        if lasting:
            sync_folder(path.parent)
    except (Exception, KeyboardInterrupt) as error:
        with suppress(OSError):
            partial.unlink()
        if isinstance(error, OSError):
            error.filename = str(path)
        raise


def rename(source: Path, target: Path) -> None:
    """Move a file, link or folder in one step, and make the move last."""
    patiently(lambda: source.replace(target))
    sync_folder(target.parent)


def make_folder(path: Path) -> None:
    """Create a folder and its parents, and make each new entry last."""
    if not path.is_dir():
        if path.parent != path:  # a drive that is not there is its own parent
            make_folder(path.parent)
        path.mkdir(exist_ok=True)
        sync_folder(path.parent)


def sync_folder(path: Path) -> None:
    """Flush a folder's list of entries to disk. Windows and some shared drives offer no way to, and need none."""
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC_FOLDERS:
            raise


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's own cache
        with suppress(ImportError, OSError):  # not every file system has the full sync
            import fcntl

            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def remove(path: Path) -> None:
    """Delete a file, link or folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        patiently(lambda: shutil.rmtree(path))
    else:
        patiently(lambda: path.unlink(missing_ok=True))


def is_held_open(error: OSError) -> bool:
    """Whether a refusal may only mean that another program has the file open."""
    return error.errno in _HELD_OPEN


def patiently(action: Callable[[], Result]) -> Result:
    """Do something to a file, and try again for some seconds while another program holds it open."""
    for seconds in RETRY_SECONDS:
        try:
            return action()
        except OSError as error:
            if not is_held_open(error):
                raise
        time.sleep(seconds)
    return action()


def file_hash(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fingerprint(*parts: object) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]
