"""Make a release current, go back to an earlier one, and clear away what a dead run left."""

from pathlib import Path

from aquafill.errors import WorkspaceError
from aquafill.settings.file import Settings
from aquafill.workspace import durable
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.records import Record
from aquafill.workspace.releases import Release, current_release, find_release, release_number, releases_in


class Rollback(Record):
    """A rollback: `release` stays current while the inputs and settings are those of `fingerprint`."""

    release: str
    fingerprint: str


def _rollback_file(workspace: Workspace) -> Path:
    return workspace.store / "rollback.json"


def _announcement(workspace: Workspace) -> Path:
    """The link that becomes `current`. While it exists, its release has never been current."""
    return workspace.published / ".next"


def _rollback_record(workspace: Workspace, settings: Settings, release: Release) -> Rollback:
    hashes = [sha256 for sha256, _ in Ledger.of(workspace).counted().values()]
    return Rollback(release=release.id, fingerprint=durable.fingerprint(hashes, settings.shaping()))


def is_rolled_back(workspace: Workspace, settings: Settings, release: Release) -> bool:
    """Whether the workspace was rolled back to this release, with no change of inputs or settings since."""
    path = _rollback_file(workspace)
    return path.exists() and Rollback.read(path, "delete it, and roll back again") == _rollback_record(
        workspace, settings, release
    )


def drop_spent_rollback(workspace: Workspace, settings: Settings) -> None:
    """Forget a rollback once the inputs or settings have moved on."""
    current = current_release(workspace)
    if not (current and is_rolled_back(workspace, settings, current)):
        durable.remove(_rollback_file(workspace))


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
    _rollback_record(workspace, settings, target).write(_rollback_file(workspace))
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


def clear_staging(workspace: Workspace) -> None:
    """Make room for the next release."""
    durable.remove(workspace.staging)


def clear_leftovers(workspace: Workspace) -> None:
    """Remove what a dead or failed run left behind. Only the holder of the lock may call this."""
    announcement = _announcement(workspace)
    if announcement.is_symlink():
        discard(workspace, workspace.releases / announcement.readlink().name)
    for path in (announcement, workspace.published / ".back", workspace.staging, workspace.work):
        durable.remove(path)
    for pattern in ("", "*/"):
        for path in workspace.store.glob(f"{pattern}.*{durable.PARTIAL_SUFFIX}"):
            path.unlink()


def discard(workspace: Workspace, release: Path) -> None:
    """Take a release away whole before deleting its files, so that a crash leaves no half of one in sight."""
    if release.exists():
        durable.make_folder(workspace.staging)
        durable.rename(release, workspace.staging / f"old-{release.name}")
