"""Make a release current, go back to an earlier one, and clear away what is no longer needed."""

import logging
from pathlib import Path

from aquafill.errors import WorkspaceError
from aquafill.settings.file import Settings
from aquafill.workspace import durable
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.records import Record
from aquafill.workspace.releases import Release, current_release, find_release, release_number, releases_in

logger = logging.getLogger(__name__)

_KEEP_REJECTED = 3


class Pin(Record):
    """A rollback: `release` stays current while the inputs and settings are those of `fingerprint`."""

    release: str
    fingerprint: str


def _pin_file(workspace: Workspace) -> Path:
    return workspace.store / "rollback.json"


def _announcement(workspace: Workspace) -> Path:
    """The link that becomes `current`. While it exists, its release has never been current."""
    return workspace.published / ".next"


def _pin(workspace: Workspace, settings: Settings, release: Release) -> Pin:
    hashes = [sha256 for sha256, _ in Ledger.of(workspace).counted().values()]
    return Pin(release=release.id, fingerprint=durable.fingerprint(hashes, settings.shaping()))


def is_pinned(workspace: Workspace, settings: Settings, release: Release) -> bool:
    """Whether the workspace was rolled back to this release, with no change of inputs or settings since."""
    path = _pin_file(workspace)
    return path.exists() and Pin.read(path, "delete it, and roll back again") == _pin(workspace, settings, release)


def publish(workspace: Workspace, staged: Release) -> Release:
    """Move a staged release into place and swap `current` to it. Each of its files was synced as it was written."""
    release = Release(workspace.releases / staged.id)
    if staged.path.exists():  # it does not when this step is tried a second time
        durable.make_folder(workspace.releases)
        _link(_announcement(workspace), release)
        durable.rename(staged.path, release.path)
    if _announcement(workspace).is_symlink():
        durable.sync_folder(workspace.releases)
        _announcement(workspace).replace(workspace.current)
    durable.sync_folder(workspace.published)
    return release


def _link(path: Path, release: Release) -> None:
    path.unlink(missing_ok=True)
    path.symlink_to(Path("releases", release.id), target_is_directory=True)
    durable.sync_folder(path.parent)


def reject(workspace: Workspace, staged: Release) -> Path:
    """Keep a release that failed its audit where it can be inspected, and no reader looks."""
    durable.make_folder(workspace.rejected)
    durable.rename(staged.path, workspace.rejected / staged.id)
    return workspace.rejected / staged.id


def rollback(workspace: Workspace, release_id: str | None = None) -> Release:
    """Make an earlier release current: the one named, or else the one that the current release grew from."""
    settings = workspace.settings()
    clear_leftovers(workspace)
    target = find_release(workspace, release_id) if release_id else _predecessor(workspace)
    if damaged := target.damaged_tables():
        raise WorkspaceError(f"{target.path / damaged[0]} is damaged; choose another release with --to.")
    _pin(workspace, settings, target).write(_pin_file(workspace))
    _link(workspace.published / ".back", target)
    durable.rename(workspace.published / ".back", workspace.current)
    return target


def _predecessor(workspace: Workspace) -> Release:
    current = find_release(workspace)
    older = [
        kept for kept in releases_in(workspace.releases) if release_number(kept.path) < release_number(current.path)
    ]
    if not older:
        raise WorkspaceError(f"{current.id} is the oldest release that is kept, so there is none to go back to.")
    return next((release for release in older if release.id == current.provenance.parent), older[-1])


def clear_leftovers(workspace: Workspace) -> None:
    """Remove what a dead or failed run left behind. Only the holder of the lock may call this."""
    announcement = _announcement(workspace)
    if announcement.is_symlink():
        _discard(workspace, workspace.releases / announcement.readlink().name)
    for path in (announcement, workspace.published / ".back", workspace.staging, workspace.work):
        durable.remove(path)
    for pattern in ("", "*/"):
        for path in workspace.store.glob(f"{pattern}.*{durable.PARTIAL_SUFFIX}"):
            path.unlink()


def tidy(workspace: Workspace, settings: Settings) -> None:
    """Prune old releases, never the current one, and drop stored files that the ledger no longer needs."""
    current = current_release(workspace)
    for folder, keep in ((workspace.releases, settings.keep_releases), (workspace.rejected, _KEEP_REJECTED)):
        for release in releases_in(folder)[:-keep]:
            if release != current:
                logger.info("Pruning release %s", release.id)
                _discard(workspace, release.path)
    if not (current and is_pinned(workspace, settings, current)):
        _pin_file(workspace).unlink(missing_ok=True)

    ledger = Ledger.of(workspace)
    needed = {
        name
        for _, delivery in ledger.deliveries()
        for name in (delivery.sha256, delivery.tables and delivery.tables.id)
    }
    # A withdrawn file's copy stays while a kept release was made from it. Copies that the ledger never knew also stay.
    spent = {sha256 for sha256 in ledger.withdrawn if sha256 not in needed and (workspace.originals / sha256).exists()}
    for release in releases_in(workspace.releases) if spent else []:
        spent -= _hashes_named_by(release, spent)
    for sha256 in spent:
        (workspace.originals / sha256).unlink()
    for kind in ("readings", "quarantine"):
        for path in (workspace.store / kind).glob("*.parquet"):
            if path.stem not in needed:
                path.unlink()
    clear_leftovers(workspace)


def _hashes_named_by(release: Release, candidates: set[str]) -> set[str]:
    try:
        return {record.sha256 for record in release.provenance.inputs}
    except WorkspaceError:
        return candidates


def _discard(workspace: Workspace, release: Path) -> None:
    """Take a release away whole before deleting its files, so that a crash leaves no half of one in sight."""
    if release.exists():
        durable.make_folder(workspace.staging)
        durable.rename(release, workspace.staging / f"old-{release.name}")
