"""The record of a rollback, which keeps a release current until the inputs or settings change."""

from contextlib import suppress
from typing import Any

from aquafill.errors import WorkspaceError
from aquafill.settings.file import Settings
from aquafill.workspace import durable
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.records import Record
from aquafill.workspace.releases import Release, current_release, releases_in


class Rollback(Record):
    """`release` stays current while the inputs and settings are those of `fingerprint`.

    Once they have moved on, the fingerprint is empty. The record stays until the next release, as it tells a backup
    that has lost `current` that the newest release is not the one in use.
    """

    release: str
    fingerprint: str = ""
    # Only settings that differ from the defaults count, so that an upgrade ends no rollback. Format 1 counted all.
    counts_defaults: bool = True


def note_rollback(workspace: Workspace, settings: Settings, release: Release) -> None:
    """Record that a release is to stay current under the present inputs and settings."""
    fingerprint = _fingerprint(workspace, _chosen(settings))
    Rollback(release=release.id, fingerprint=fingerprint, counts_defaults=False).write(workspace.rollback)


def is_rolled_back(workspace: Workspace, settings: Settings, release: Release) -> bool:
    """Whether the workspace was rolled back to this release, with no change of inputs or settings since."""
    stored = _stored(workspace)
    if not (stored and stored.fingerprint and stored.release == release.id):
        return False
    if not stored.counts_defaults:
        return stored.fingerprint == _fingerprint(workspace, _chosen(settings))
    return any(
        _agree(_chosen(settings), earlier) and stored.fingerprint == _fingerprint(workspace, earlier)
        for earlier in _settings_of_releases(workspace)
    )


def was_rolled_back_to(workspace: Workspace, release: Release) -> bool:
    """Whether a rollback made this release current, whatever has been delivered or decided since."""
    stored = _stored(workspace)
    return bool(stored and stored.release == release.id)


def drop_spent_rollback(workspace: Workspace, settings: Settings) -> None:
    """End a rollback once the inputs or settings have moved on."""
    stored, current = _stored(workspace), current_release(workspace)
    if not (stored and current and stored.release == current.id):
        durable.remove(workspace.rollback)
    elif stored.fingerprint and not is_rolled_back(workspace, settings, current):
        Rollback(release=current.id).write(workspace.rollback)
    elif stored.fingerprint and stored.counts_defaults:
        note_rollback(workspace, settings, current)


def _stored(workspace: Workspace) -> Rollback | None:
    return Rollback.read(workspace.rollback, "delete it, and roll back again") if workspace.rollback.exists() else None


def _chosen(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(mode="json", include=set(settings.shaping()), exclude_defaults=True)


def _fingerprint(workspace: Workspace, settings: dict[str, Any]) -> str:
    return durable.fingerprint(Ledger.of(workspace).contents(), settings)


def _settings_of_releases(workspace: Workspace) -> list[dict[str, Any]]:
    """The settings in full, with the keys and defaults of the versions that made the kept releases."""
    found = []
    for release in releases_in(workspace.releases):
        with suppress(WorkspaceError):
            found.append(release.provenance.settings)
    return found


def _agree(chosen: object, full: object) -> bool:
    """Whether each chosen setting has the same value in a full set."""
    if isinstance(chosen, dict) and isinstance(full, dict):
        return all(key in full and _agree(value, full[key]) for key, value in chosen.items())
    if isinstance(chosen, list) and isinstance(full, list):
        return len(chosen) == len(full) and all(map(_agree, chosen, full))
    return chosen == full
