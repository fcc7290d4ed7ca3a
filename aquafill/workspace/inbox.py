"""Looking at the inbox without changing it."""

import os
import time
from pathlib import Path

from aquafill.workspace import originals
from aquafill.workspace.deliveries import FileRecord
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.provenance import FileAside

Signature = tuple[int, ...]

QUIET_SECONDS = 2.0
PATIENCE_SECONDS = 8.0
_UNFINISHED = (".part", ".partial", ".tmp", ".temp", ".crdownload", ".download", ".filepart", ".swp", ".lock", "~")
_LITTER = {"thumbs.db", "desktop.ini", "__macosx", "lost+found"}


def is_ignored(name: str) -> bool:
    """Whether a file or folder is hidden, an editor's or a system's own, or a transfer in progress."""
    return name.startswith((".", "~$")) or name.lower().endswith(_UNFINISHED) or name.lower() in _LITTER


def list_files(inbox: Path) -> dict[str, Path]:
    """The delivered files by their path under the inbox, sorted. Links are followed, each folder once."""
    found, visited = {}, set()
    for folder, subfolders, files in os.walk(inbox, followlinks=True, onerror=_raise_unless_gone):
        visited.add(os.path.realpath(folder))
        subfolders[:] = [
            name for name in subfolders if not is_ignored(name) and str(Path(folder, name).resolve()) not in visited
        ]
        here, parents = Path(folder), Path(folder).relative_to(inbox).parts
        for name in files:
            if not is_ignored(name) and (path := here / name).is_file():
                found[os.fsencode("/".join((*parents, name))).decode(errors="backslashreplace")] = path
    return dict(sorted(found.items()))


def _raise_unless_gone(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error


def signature(path: Path) -> Signature:
    """What changes whenever a file's bytes do, so that an untouched file is not hashed again. Empty once it is gone."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def settle(paths: dict[str, Path]) -> dict[str, Signature]:
    """Wait briefly for files that were just written. Returns the signatures of those that have come to rest."""
    start = time.time()
    seen = {name: signature(path) for name, path in paths.items()}
    changed = {name: min(start, mark[1] / 1e9) for name, mark in seen.items() if mark}
    while (restless := [name for name, when in changed.items() if time.time() - when < QUIET_SECONDS]) and (
        time.time() - start < PATIENCE_SECONDS
    ):
        time.sleep(QUIET_SECONDS / 10)
        for name in restless:
            if (mark := signature(paths[name])) != seen[name]:
                seen[name], changed[name] = mark, time.time()
    return {name: mark for name, mark in seen.items() if mark and name not in restless}


def new_files(workspace: Workspace, ledger: Ledger, present: dict[str, Path]) -> dict[str, Path]:
    """The files that may hold bytes which the store has no copy of."""
    kept = set.union(*originals.stored_hashes(workspace))

    def is_known(record: FileRecord | None, path: Path) -> bool:
        return bool(
            record and record.signature == signature(path) and (record.newest.purged or record.newest.sha256 in kept)
        )

    return {name: path for name, path in present.items() if not is_known(ledger.files.get(name), path)}


def too_large(name: str, path: Path, most_gigabytes: float) -> FileAside | None:
    """The refusal of a file that is past the limit. Its size alone tells, so not a byte of it is read."""
    gigabytes = (signature(path) or (0,))[0] / 1e9
    if gigabytes <= most_gigabytes:
        return None
    problem = (
        f"{name} is too large to be read: {gigabytes:.3g} GB, and the limit is {most_gigabytes:g} GB. Take it out of "
        "the inbox, split it, or raise `max_file_gb`."
    )
    return FileAside(name=name, state="unreadable", problem=problem)
