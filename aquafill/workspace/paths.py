"""The workspace on disk: where things are, and who may write."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from aquafill.errors import WorkspaceBusyError, WorkspaceError
from aquafill.settings.file import SETTINGS_FILE, Settings, load_settings
from aquafill.workspace import durable

# Long enough to outlast `aquafill status`, which takes the lock for an instant to see whether a run is alive.
_SHORTEST_WAIT = 2.0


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
        return self.published / "releases"

    @property
    def current(self) -> Path:
        return self.published / "current"

    @property
    def staging(self) -> Path:
        return self.published / ".staging"

    @property
    def rejected(self) -> Path:
        """Releases that failed their audit."""
        return self.published / "rejected"

    def table(self, kind: str, tables_id: str) -> Path:
        """One delivery's `readings` or `quarantine`."""
        return self.store / kind / f"{tables_id}.parquet"

    def settings(self) -> Settings:
        """Read `aquafill.toml`."""
        return load_settings(self.settings_file)

    def is_locked(self) -> bool:
        """Whether a living process is writing. Needs no right to write, so that a monitor can ask."""
        try:
            with (self.store / ".lock").open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except FileNotFoundError:
            return False
        except BlockingIOError:
            return True
        return False

    @contextmanager
    def locked(self, wait: float = 0) -> Iterator[None]:
        """Be the only writer. The kernel frees the lock when its holder dies, so a dead run blocks nobody."""
        from filelock import FileLock, Timeout

        durable.make_folder(self.store)
        lock = FileLock(self.store / ".lock")
        try:
            lock.acquire(timeout=max(wait, _SHORTEST_WAIT))
        except Timeout:
            raise WorkspaceBusyError(
                f"Another aquafill process is writing to {self.root}; try again when it has finished."
            ) from None
        try:
            yield
        finally:
            lock.release()


def disk_problem(error: OSError, root: Path | None = None) -> str:
    """A failure of the disk as one sentence with its remedy. `root` is the workspace, where that is known."""
    if error.errno in {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}:
        remedy = "free some space or raise the limit"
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
