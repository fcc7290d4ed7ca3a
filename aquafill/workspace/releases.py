"""Finding and opening published releases."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from aquafill.errors import WorkspaceError
from aquafill.workspace import durable
from aquafill.workspace.paths import Workspace
from aquafill.workspace.provenance import Provenance

if TYPE_CHECKING:
    import polars as pl

PROVENANCE_FILE = "provenance.json"


@dataclass(frozen=True)
class Release:
    """One release's folder, by its real path: it stays the same when `published/current` moves on."""

    path: Path

    @property
    def id(self) -> str:
        return self.path.name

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
        return path.is_file() and durable.file_hash(path) == self.provenance.hashes.get(file)

    def damaged_tables(self) -> list[str]:
        """The tables that are no longer as they were written."""
        return [file for file in self.provenance.hashes if "/" not in file and not self.is_intact(file)]


def release_number(path: Path) -> int:
    """A release's place in the order of publication: the first part of its id. 0 for anything else."""
    number = path.name.partition("-")[0]
    return int(number) if number.isdecimal() else 0


def releases_in(folder: Path) -> list[Release]:
    """The releases in a folder, oldest first."""
    return [Release(path) for path in sorted(filter(release_number, folder.glob("*")), key=release_number)]


def current_release(workspace: Workspace) -> Release | None:
    """The release that `published/current` points to, if any."""
    if workspace.current.is_symlink():
        path = workspace.releases / workspace.current.readlink().name
        return Release(path) if path.is_dir() else None
    if workspace.current.exists():
        raise WorkspaceError(
            f"{workspace.current} is a copy where a link should be; delete it, and link it to a folder in releases/."
        )
    return None


def find_release(workspace: Workspace, release_id: str | None = None) -> Release:
    """The release with that id or number, or the current one."""
    if release_id in {None, "current"}:
        if release := current_release(workspace):
            return release
        raise WorkspaceError(f"{workspace.root} has no release yet; put files in inbox/ and start `aquafill run`.")
    kept = releases_in(workspace.releases)
    for release in kept:
        if str(release_id).lstrip("0") in {release.id.lstrip("0"), str(release_number(release.path))}:
            return release
    newest = ", ".join(release.id for release in kept[-5:]) or "none"
    raise WorkspaceError(
        f'{workspace.releases} has no release "{release_id}"; name one that is kept (newest: {newest}).'
    )


def read(directory: str | os.PathLike[str] = ".", release: str | None = None) -> pl.LazyFrame:
    """The published table of a workspace, pinned to one release: the current one, unless `release` names another."""
    found = find_release(Workspace.at(directory), release)
    _ = found.provenance  # refuses a newer format
    return found.scan("imputed")
