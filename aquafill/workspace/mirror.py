"""The mirror: the copy of each release at the place that the setting `publish_to` names."""

import logging
from dataclasses import dataclass
from pathlib import Path

from aquafill.errors import AquafillError, WorkspaceError
from aquafill.settings.file import Settings
from aquafill.workspace import pointers
from aquafill.workspace.paths import Workspace
from aquafill.workspace.records import Record
from aquafill.workspace.releases import PROVENANCE_FILE, Release, current_release, release_number, releases_in
from aquafill.workspace.remote import Remote, is_url, without_credentials

logger = logging.getLogger(__name__)


class MirrorRecord(Record):
    """What the mirror is known to hold, so that a night with nothing to copy need not ask it."""

    place: str  # without credentials
    first: int  # releases before this number were published before the mirror was set, and are not owed to it
    copied: list[str]
    current: str | None = None
    problem: str | None = None


@dataclass(frozen=True)
class Mirrored:
    """The outcome of an attempt to bring the mirror up to date."""

    sentence: str
    failed: bool = False


def update_mirror(workspace: Workspace, settings: Settings) -> Mirrored | None:
    """Copy the releases that the mirror lacks, then move its pointer. None if there is nothing to do.

    A fault at the far end is returned and recorded, never raised: the release stays published without its copy.
    """
    if not (settings.publish_to and (current := current_release(workspace))):
        return None
    kept = releases_in(workspace.releases)
    record = _record(workspace, settings.publish_to) or MirrorRecord(
        place=without_credentials(settings.publish_to), first=release_number(current.path), copied=[]
    )
    owed = [release for release in kept if release_number(release.path) >= record.first and release != current]
    owed = [release for release in owed if release.id not in record.copied]
    if record.current == current.id and not (owed or record.problem):
        return None
    place = (
        settings.publish_to if is_url(settings.publish_to) else workspace.root / Path(settings.publish_to).expanduser()
    )
    remote = Remote(str(place))
    record.current = None  # until the pointer is known to have moved
    record.write(_record_file(workspace))
    try:
        with remote.plain_errors(f"copy release {current.id} to"):
            _refuse_own_folder(workspace, remote)
            for release in filter(_is_whole, owed):  # a damaged one of the past must not hold up the present
                _copy(release, remote)
            _copy(current, remote)
            remote.write(pointers.CURRENT, pointers.as_text(current.id))
    except AquafillError as error:
        record.problem = f"{error} The next run tries again."
    else:
        done = {*record.copied, *(release.id for release in (*owed, current))}
        record.copied = [release.id for release in kept if release.id in done]
        record.current, record.problem = current.id, None
    record.write(_record_file(workspace))
    return Mirrored(record.problem or f"Release {current.id} is current at {remote} too.", failed=bool(record.problem))


def mirror_problem(workspace: Workspace, settings: Settings) -> str | None:
    """Why the last copy to the present `publish_to` failed, if it did."""
    record = _record(workspace, settings.publish_to) if settings.publish_to else None
    return record.problem if record else None


def _record_file(workspace: Workspace) -> Path:
    return workspace.store / "mirror.json"


def _record(workspace: Workspace, place: str) -> MirrorRecord | None:
    try:
        record = MirrorRecord.read(_record_file(workspace), "the next run writes it anew")
    except WorkspaceError:
        return None
    return record if record.place == without_credentials(place) else None


def _refuse_own_folder(workspace: Workspace, remote: Remote) -> None:
    own = (workspace.inbox, workspace.store, workspace.published)
    if remote.folder and any(remote.folder.resolve().is_relative_to(folder.resolve()) for folder in own):
        raise WorkspaceError(f"`publish_to` names {remote}, which is a folder of the workspace's own; choose another.")


def _is_whole(release: Release) -> bool:
    try:
        return not release.damaged_tables()
    except WorkspaceError:
        return False


def _copy(release: Release, remote: Remote) -> None:
    if remote.holds(release.id):
        return
    if not _is_whole(release):
        raise WorkspaceError(f"Release {release.id} is damaged, so it was not copied; run `aquafill run --cold`.")
    logger.info("Copying release %s to %s", release.id, remote)
    last = release.path / PROVENANCE_FILE
    for path in [*sorted(path for path in release.path.rglob("*") if path.is_file() and path != last), last]:
        name = f"{pointers.RELEASES}/{release.id}/{path.relative_to(release.path).as_posix()}"
        remote.write(name, path.read_bytes())
