"""Make a release current, go back to an earlier one, and clear away what a dead run left."""

import logging
import os
from pathlib import Path

from aquafill.errors import NewerFormatError, WorkspaceError
from aquafill.workspace import durable, pointers
from aquafill.workspace.paths import Workspace
from aquafill.workspace.releases import Release, current_release, find_release, release_number, releases_in
from aquafill.workspace.rollbacks import drop_spent_rollback as drop_spent_rollback
from aquafill.workspace.rollbacks import is_rolled_back as is_rolled_back
from aquafill.workspace.rollbacks import note_rollback

logger = logging.getLogger(__name__)


def _spare_pointer(workspace: Workspace) -> Path:
    """Becomes `current` when a release that has been published before is made current."""
    return workspace.published / ".back"


def publish(workspace: Workspace, staged: Release) -> Release:
    """Move a staged release into place and swap `current` to it. Each of its files was synced as it was written."""
    release = Release(workspace.releases / staged.id)
    if staged.path.exists():  # it does not when this step is tried a second time
        durable.make_folder(workspace.releases)
        pointers.write(workspace.announcement, release.id)
        durable.rename(staged.path, release.path)
    if os.path.lexists(workspace.announcement):
        durable.sync_folder(workspace.releases)
        _swap(workspace, workspace.announcement)
    else:
        durable.sync_folder(workspace.published)
    return release


def _swap(workspace: Workspace, pointer: Path) -> None:
    if workspace.current.is_dir() and not workspace.current.is_symlink():
        _take_away(workspace, workspace.current)  # no rename replaces a folder
    durable.rename(pointer, workspace.current)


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
    if damage := _damage(target):
        raise WorkspaceError(f"{damage} is damaged or missing; choose another release with --to.")
    note_rollback(workspace, settings, target)
    pointers.write(_spare_pointer(workspace), target.id)
    _swap(workspace, _spare_pointer(workspace))
    return target


def _damage(release: Release) -> Path | None:
    try:
        return next((release.path / file for file in release.damaged_tables()), None)
    except NewerFormatError:
        raise
    except WorkspaceError:
        return release.path / pointers.PROVENANCE_FILE


def _predecessor(workspace: Workspace) -> Release:
    current = find_release(workspace)
    older = [
        kept for kept in releases_in(workspace.releases) if release_number(kept.path) < release_number(current.path)
    ]
    if not older:
        raise WorkspaceError(f"{current.id} is the oldest release that is kept, so there is none to go back to.")
    try:
        parent = current.provenance.parent
    except WorkspaceError:  # a damaged record is a reason to roll back, and must not prevent it
        parent = None
    return next((release for release in older if release.id == parent), older[-1])


def clear_staging(workspace: Workspace) -> None:
    """Make room for the next release."""
    durable.remove(workspace.staging)


def clear_leftovers(workspace: Workspace) -> None:
    """Remove what a dead or failed run left behind, and mend `current`. Only the holder of the lock may call this."""
    unpublished = pointers.follow(workspace.announcement)
    if unpublished and unpublished != pointers.follow(workspace.current):
        _take_away(workspace, workspace.releases / unpublished)
    durable.remove(workspace.announcement)
    _mend_current(workspace)
    for path in (_spare_pointer(workspace), workspace.staging, workspace.work):
        durable.remove(path)
    for folder, pattern in ((workspace.published, ""), (workspace.store, ""), (workspace.store, "*/")):
        for path in folder.glob(f"{pattern}.*{durable.PARTIAL_SUFFIX}"):
            durable.remove(path)


def _mend_current(workspace: Workspace) -> None:
    """Make `current` the best pointer that the disk allows, whatever a backup has made of it."""
    current, spare = workspace.current, _spare_pointer(workspace)
    if current.is_symlink() or not (release := current_release(workspace)):
        return
    named = pointers.follow(current)
    if named and release.path == current:  # the backup has no other copy of the release
        durable.make_folder(workspace.releases)
        release = Release(workspace.releases / named)
        durable.rename(current, release.path)
    if release.path == current:
        return
    if not pointers.link(spare, release.id):
        if named and current.is_file():
            return
        pointers.write(spare, release.id)
    logger.info("Mending %s, which names release %s", current, release.id)
    _swap(workspace, spare)


def discard(workspace: Workspace, release: Path) -> None:
    """Prune a release. One that a reader holds open is left for a later run."""
    try:
        _take_away(workspace, release)
    except OSError as error:
        if not durable.is_held_open(error):
            raise
        logger.warning("Release %s cannot be pruned yet (%s); the next run tries again.", release.name, error.strerror)


def _take_away(workspace: Workspace, release: Path) -> None:
    """Move a release out whole before its files are deleted, so that a crash leaves no half of one in sight."""
    if release.exists():
        durable.make_folder(workspace.staging)
        durable.remove(workspace.staging / f"old-{release.name}")
        durable.rename(release, workspace.staging / f"old-{release.name}")
