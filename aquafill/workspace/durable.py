"""Writes that survive a crash. Every byte that aquafill stores goes through here."""

import hashlib
import json
import os
import shutil
import uuid
from pathlib import Path

PARTIAL_SUFFIX = ".partial"


def write_bytes(path: Path, data: bytes | memoryview) -> None:
    """Replace `path` so that it holds either its old bytes or all of the new ones, whenever the power fails."""
    make_folder(path.parent)
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        with partial.open("wb", buffering=0) as file:
            rest = memoryview(data).cast("B")
            while rest:
                rest = rest[os.write(file.fileno(), rest) :]
            os.fsync(file.fileno())
        rename(partial, path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        error.filename = str(path)
        raise


def rename(source: Path, target: Path) -> None:
    """Move a file, link or folder in one step, and make the move last."""
    source.replace(target)
    sync_folder(target.parent)


def make_folder(path: Path) -> None:
    """Create a folder and its parents, and make each new entry last."""
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(exist_ok=True)
        sync_folder(path.parent)


def sync_folder(path: Path) -> None:
    """Flush a folder's list of entries to disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def remove(path: Path) -> None:
    """Delete a file, link or folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def file_hash(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fingerprint(*parts: object) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]
