"""The steward's decisions about what is kept: pinned releases, and the versions of files."""

from contextlib import suppress
from datetime import date
from fnmatch import fnmatchcase

from aquafill.errors import AquafillError, WorkspaceError
from aquafill.phrases import counted
from aquafill.tasks.ingest.steward import find_file, version_of
from aquafill.workspace import originals
from aquafill.workspace.deliveries import Delivery
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.pruning import tidy_store
from aquafill.workspace.releases import current_release, find_release, releases_in
from aquafill.workspace.states import COUNTING, WAITING, Move, State


def pin(workspace: Workspace, release: str, reason: str = "") -> str:
    """Keep a release from being pruned. Returns its id."""
    ledger, found = Ledger.of(workspace), find_release(workspace, release)
    ledger.pins[found.id] = reason
    ledger.note(f"Pinned release {found.id}{f': {reason}' if reason else ''}.")
    ledger.commit(workspace)
    return found.id


def unpin(workspace: Workspace, release: str) -> str:
    """Let a pinned release be pruned again. Returns its id."""
    ledger = Ledger.of(workspace)
    pinned = release if release in ledger.pins else find_release(workspace, release).id
    if ledger.pins.pop(pinned, None) is None:
        raise AquafillError(f"Release {pinned} is not pinned; `aquafill status` lists those that are.")
    ledger.note(f"Unpinned release {pinned}.")
    ledger.commit(workspace)
    return pinned


def retrieve(workspace: Workspace, file: str, version: int | None = None) -> tuple[str, int, bytes]:
    """The name, number and bytes of a kept version: by default the one that counts, or else the newest."""
    ledger = Ledger.of(workspace)
    name = find_file(workspace, ledger, file)
    record = ledger.files[name]
    number = version or max((number for number, _ in record.numbered(COUNTING)), default=len(record.versions))
    if (wanted := version_of(name, record, number)).purged:
        raise AquafillError(f"Version {number} of {name} was purged; only a backup can have it.")
    return name, number, originals.load(workspace, wanted.sha256, name)


def purge(
    workspace: Workspace, file: str, before: date | None = None, *, dry_run: bool = False
) -> tuple[dict[str, list[int]], int]:
    """Delete for good the versions of a file, or of those that match a pattern, that neither count nor wait.

    Returns their numbers by file, and how many more stay since the current release or a pinned one was made from them.
    """
    ledger = Ledger.of(workspace)
    names = [name for name in ledger.files if name == file] or [
        name for name in ledger.files if fnmatchcase(name, file)
    ]
    cited, purged, spared = _cited(workspace, ledger), dict[str, list[int]](), 0
    for name in names or [find_file(workspace, ledger, file)]:
        record = ledger.files[name]
        for number, version in record.numbered():
            if _is_spent(version, version is record.newest) and _came_before(version, before):
                if version.sha256 in cited:
                    spared += 1
                    continue
                version.purged = True
                if version.state is State.UNREADABLE:
                    version.move(Move.SKIP)
                purged.setdefault(name, []).append(number)
        if name in purged:
            ledger.note(f"Purged {counted(len(purged[name]), 'version')} of {name}.", name)
    if purged and not dry_run:
        ledger.commit(workspace)
        tidy_store(workspace, ledger)
    return purged, spared


def _is_spent(version: Delivery, newest: bool) -> bool:
    overtaken = version.state is State.UNREADABLE and not newest
    return not version.purged and (overtaken or version.state not in COUNTING | WAITING)


def _came_before(version: Delivery, day: date | None) -> bool:
    return not (day and version.arrived) or version.arrived.date() < day


def _cited(workspace: Workspace, ledger: Ledger) -> set[str]:
    current, hashes = current_release(workspace), set()
    for release in releases_in(workspace.releases):
        if release == current or release.id in ledger.pins:
            with suppress(WorkspaceError):
                hashes |= {sha256 for file in release.provenance.inputs for sha256 in (file.sha256, *file.earlier)}
    return hashes
