"""Finding and opening published releases."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aquafill.errors import NewerFormatError, WorkspaceError
from aquafill.version import RELEASE_FORMAT
from aquafill.workspace import durable, pointers
from aquafill.workspace.paths import Workspace
from aquafill.workspace.pointers import PROVENANCE_FILE as PROVENANCE_FILE
from aquafill.workspace.pointers import release_number as release_number
from aquafill.workspace.provenance import Provenance
from aquafill.workspace.remote import Remote, is_url

if TYPE_CHECKING:
    import polars as pl

_TABLE = "imputed.parquet"


@dataclass(frozen=True)
class Release:
    """One release's folder, by its real path: it stays the same when `published/current` moves on."""

    path: Path

    @property
    def id(self) -> str:
        return self.path.name

    @property
    def lasting_path(self) -> Path:
        """The folder to tell a user of: `published/current` where that is a link to this release."""
        current = self.path.parent.with_name(pointers.CURRENT)
        return current if current.is_symlink() and pointers.follow(current) == self.id else self.path

    @cached_property
    def provenance(self) -> Provenance:
        """How the release was made. Refuses a release of a newer format."""
        return Provenance.read(self.path / PROVENANCE_FILE, "`aquafill run` makes a new release")

    def scan(self, table: str) -> pl.LazyFrame:
        """One of the tables that `aquafill.schemas` declares."""
        import polars as pl

        return pl.scan_parquet(self.path / f"{table}.parquet", glob=False)

    def is_intact(self, file: str) -> bool:
        """Whether a table or model file is as it was written."""
        path = self.path / file
        if not path.is_file():
            return False
        found = path.stat()
        state = file, found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
        if state not in self._hashes:
            self._hashes[state] = durable.file_hash(path)
        return self._hashes[state] == self.provenance.hashes.get(file)

    @cached_property
    def _hashes(self) -> dict[tuple[str, int, int, int, int], str]:
        """Many steps of a run ask about the parent's tables, which are long."""
        return {}

    def damaged_tables(self) -> list[str]:
        """The tables that are no longer as they were written."""
        return [file for file in self.provenance.hashes if "/" not in file and not self.is_intact(file)]


def releases_in(folder: Path) -> list[Release]:
    """The releases in a folder, oldest first."""
    return [Release(path) for path in sorted(filter(release_number, folder.glob("*")), key=release_number)]


def current_release(workspace: Workspace) -> Release | None:
    """The release that `published/current` names, if any. A backup that has changed or dropped the link will do."""
    name = pointers.follow(workspace.current) or _last_current(workspace)
    if name and (workspace.releases / name).is_dir():
        return Release(workspace.releases / name)
    return Release(workspace.current) if (workspace.current / PROVENANCE_FILE).is_file() else None


def _last_current(workspace: Workspace) -> str | None:
    """What a lost pointer named: the release that was rolled back to, or else the newest to have been published."""
    removed = not os.path.lexists(workspace.current)
    if removed and workspace.store.is_dir() and not _field(workspace.last_run, "succeeded"):
        return None  # a new store and no pointer: this is how an operator starts afresh
    unpublished = pointers.follow(workspace.announcement)
    kept = [release.id for release in releases_in(workspace.releases) if release.id != unpublished]
    if (chosen := _field(workspace.rollback, "release")) in kept:
        return str(chosen)
    return kept[-1] if kept else None


def _field(record: Path, name: str) -> object:
    try:
        return json.loads(record.read_bytes())[name]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def find_release(workspace: Workspace, release_id: str | None = None) -> Release:
    """The release with that id or number, or the current one."""
    if release_id in {None, pointers.CURRENT}:
        if release := current_release(workspace):
            return release
        raise WorkspaceError(f"{workspace.root} has no release yet; put files in inbox/ and start `aquafill run`.")
    kept = [release.id for release in releases_in(workspace.releases)]
    return Release(workspace.releases / _choose(str(release_id), kept, str(workspace.releases)))


def _choose(wanted: str, kept: list[str], place: str) -> str:
    for name in kept:
        if wanted.lstrip("0") in {name.lstrip("0"), str(release_number(name))}:
            return name
    newest = ", ".join(kept[-5:]) or "none"
    raise WorkspaceError(f'{place} has no release "{wanted}"; name one that is kept (newest: {newest}).')


def read(
    directory: str | os.PathLike[str] = ".",
    release: str | None = None,
    *,
    storage_options: dict[str, Any] | None = None,
) -> pl.LazyFrame:
    """The published table, pinned to one release: the current one, unless `release` names another.

    Args:
        directory: a workspace, or the URL or folder that a workspace's `publish_to` names.
        release: an id, or the number that it begins with.
        storage_options: for the fsspec file system of a URL, such as its credentials.
    """
    place = os.fspath(directory)
    if is_url(place) or _is_mirror(Path(place).expanduser()):
        mirror = Remote(place, storage_options)
        with mirror.plain_errors("read"):
            return _read_mirror(mirror, release)
    found = find_release(Workspace.at(directory), release)
    _ = found.provenance  # refuses a newer format
    return found.scan("imputed")


def _is_mirror(folder: Path) -> bool:
    return (folder / pointers.RELEASES).is_dir() and not Workspace(folder).published.is_dir()


def _read_mirror(mirror: Remote, wanted: str | None) -> pl.LazyFrame:
    import polars as pl

    if wanted not in {None, pointers.CURRENT}:
        kept = sorted(filter(release_number, mirror.names(pointers.RELEASES)), key=release_number)
        name = _choose(str(wanted), kept, str(mirror))
    elif not (name := mirror.current() or ""):
        raise WorkspaceError(f"{mirror} has no release yet; check the address, and `publish_to` in the workspace.")
    if not mirror.holds(name):
        raise WorkspaceError(f"The copy of release {name} at {mirror} is not whole; read another, or try again later.")
    folder = f"{pointers.RELEASES}/{name}"
    provenance = json.loads(mirror.read(f"{folder}/{PROVENANCE_FILE}"))
    if provenance["format"] > RELEASE_FORMAT:
        raise NewerFormatError(f"Release {name} at {mirror} is of a newer format; upgrade aquafill and try again.")
    table = mirror.read(f"{folder}/{_TABLE}")
    if hashlib.sha256(table).hexdigest() != provenance["hashes"][_TABLE]:
        raise WorkspaceError(f"{_TABLE} of release {name} at {mirror} is damaged; read another release.")
    return pl.scan_parquet(table)
