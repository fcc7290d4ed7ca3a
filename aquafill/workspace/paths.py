"""The workspace on disk: where things are, and who may write."""

import errno
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from aquafill.errors import WorkspaceError
from aquafill.settings.file import SETTINGS_FILE, Settings, load_settings
from aquafill.workspace import locking, pointers

_IN_USE = {32, 33, 1224}  # Windows: shared, locked, or mapped into memory


@dataclass(frozen=True)
class Workspace:
    """The paths of one workspace. No path is ever made from text in a delivered file."""

    root: Path

    @classmethod
    def at(cls, directory: str | os.PathLike[str]) -> Self:
        """The workspace in `directory`, which must have an inbox, a store or releases."""
        workspace = cls(Path(directory).expanduser().resolve())
        if not any(folder.is_dir() for folder in (workspace.inbox, workspace.store, workspace.published)):
            raise WorkspaceError(
                f"{workspace.root} is no workspace, as it has no inbox/ folder; make one with `aquafill init`."
            )
        return workspace

    @property
    def settings_file(self) -> Path:
        return self.root / SETTINGS_FILE

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def store(self) -> Path:
        return self.root / "store"

    @property
    def ledger(self) -> Path:
        return self.store / "ledger.json"

    @property
    def spare_ledger(self) -> Path:
        return self.store / "ledger.spare.json"

    @property
    def last_run(self) -> Path:
        return self.store / "last_run.json"

    @property
    def rollback(self) -> Path:
        return self.store / "rollback.json"

    @property
    def originals(self) -> Path:
        """Copies of the delivered files, by hash, so that they can be read again after they leave the inbox."""
        return self.store / "originals"

    @property
    def work(self) -> Path:
        """What the steps of the present run hand to each other."""
        return self.store / "work"

    @property
    def published(self) -> Path:
        return self.root / "published"

    @property
    def releases(self) -> Path:
        return self.published / pointers.RELEASES

    @property
    def current(self) -> Path:
        """Names the release in use; `releases.current_release` follows it."""
        return self.published / pointers.CURRENT

    @property
    def announcement(self) -> Path:
        """The pointer that becomes `current`. While it exists, its release has never been current."""
        return self.published / ".next"

    @property
    def staging(self) -> Path:
        return self.published / ".staging"

    @property
    def rejected(self) -> Path:
        """Releases that failed their audit."""
        return self.published / "rejected"

    def table(self, kind: str, tables_id: str) -> Path:
        """One delivery's `readings` or `quarantine`."""
        return self.root.joinpath("store", kind, f"{tables_id}.parquet")

    def stored_tables(self) -> set[tuple[str, str]]:
        """The kind and id of every table in the store. One listing is cheaper than a look for each."""
        return {
            (kind, name.removesuffix(".parquet"))
            for kind in ("readings", "quarantine", "stations")
            for name in names_in(self.store / kind)
            if name.endswith(".parquet")
        }

    def settings(self) -> Settings:
        """Read `aquafill.toml`."""
        return load_settings(self.settings_file)

    def is_locked(self) -> bool:
        """Whether a living process is writing."""
        return locking.is_held(self.store)

    def locked(self, wait: float = 0) -> AbstractContextManager[None]:
        """Be the only writer."""
        return locking.holding(self.store, wait)


def names_in(folder: Path) -> list[str]:
    """What a folder holds, if it exists."""
    return os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208


def disk_problem(error: OSError, root: Path | None = None) -> str:
    """A failure of the disk as one sentence with its remedy. `root` is the workspace, where that is known."""
    if error.errno in {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}:
        remedy = "free some space or raise the limit"
    elif error.errno == errno.EBUSY or getattr(error, "winerror", None) in _IN_USE:
        remedy = "close the program that has it open"
    elif error.errno in {errno.EACCES, errno.EPERM, errno.EROFS}:
        remedy = f"let this user read and write {root or 'there'}"
    elif error.errno in {errno.EEXIST, errno.ENOTDIR, errno.EISDIR}:
        remedy = "move what is in the way"
    else:
        remedy = "check the disk"
    place, cause = error.filename or root or "a file", error.strerror or error
    return f"Cannot read or write {place} ({cause}); {remedy}, then try again."


@contextmanager
def plain_disk_errors(root: Path | None = None) -> Iterator[None]:
    """Raise a failure of the disk as a `WorkspaceError`."""
    try:
        yield
    except OSError as error:
        raise WorkspaceError(disk_problem(error, root)) from error
