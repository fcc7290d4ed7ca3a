"""What names a release, as `published/current` does: a link, or a text file where links are refused.

Both hold `releases/ID`, and one rename replaces either.
"""

import errno
import json
import sys
from pathlib import Path

from aquafill.workspace import durable

CURRENT, RELEASES, PROVENANCE_FILE = "current", "releases", "provenance.json"

_DISK_FAULTS = {errno.EIO, errno.ENOSPC, errno.EDQUOT}


def release_number(path: Path | str) -> int:
    """A release's place in the order of publication: the first part of its id. 0 for anything else."""
    number = Path(path).name.partition("-")[0]
    return int(number) if number.isdecimal() else 0


def as_text(release_id: str) -> bytes:
    """The content of a pointer that is a file."""
    return f"{RELEASES}/{release_id}\n".encode()


def from_text(text: bytes) -> str | None:
    """The id in a pointer that is a file, if it holds one."""
    name = text.decode(errors="replace").replace("\\", "/").strip().rstrip("/").rpartition("/")[2]
    return name if name.isprintable() and release_number(name) else None


def follow(pointer: Path) -> str | None:
    """The id that a pointer names. A backup may have turned a link into a file, or into a copy of the release."""
    try:
        if pointer.is_symlink():
            return pointer.readlink().name
        if pointer.is_dir():
            return from_text(str(json.loads((pointer / PROVENANCE_FILE).read_bytes())["id"]).encode())
        return from_text(durable.patiently(pointer.read_bytes))
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None


def link(pointer: Path, release_id: str) -> bool:
    """Make a pointer that is a link. False where links are refused."""
    durable.remove(pointer)
    if sys.platform == "win32":  # even a user who may make a link to a folder cannot replace one in one step
        return False
    try:
        pointer.symlink_to(Path(RELEASES, release_id), target_is_directory=True)
    except NotImplementedError:
        return False
    except OSError as error:
        # Readers who rely on the link must not lose it to a passing fault.
        if error.errno in _DISK_FAULTS and pointer.with_name(CURRENT).is_symlink():
            raise
        return False
    durable.sync_folder(pointer.parent)
    return True


def write(pointer: Path, release_id: str) -> None:
    """Make a pointer: a link if possible."""
    if not link(pointer, release_id):
        durable.write_bytes(pointer, as_text(release_id))
