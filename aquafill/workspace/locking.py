"""One writer at a time. The system frees the lock when its holder dies, so a dead run blocks nobody."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from aquafill.errors import WorkspaceBusyError
from aquafill.workspace import durable

if TYPE_CHECKING:
    from filelock import BaseFileLock

LOCK_FILE = ".lock"
# Long enough to outlast `aquafill status`, which takes the lock for an instant to see whether a run is alive.
_SHORTEST_WAIT = 2.0


def _lock(store: Path) -> BaseFileLock:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "only soft file lock")
        from filelock import FileLock, SoftFileLock

    # With no lock from the system, a file that names its holder stands for one. The empty file that a real lock
    # leaves behind would look like a holder who never ends.
    return FileLock(store / (f"{LOCK_FILE}.holder" if FileLock is SoftFileLock else LOCK_FILE))


@contextmanager
def holding(store: Path, wait: float) -> Iterator[None]:
    """Hold a store's lock, after waiting at most `wait` seconds for it."""
    durable.make_folder(store)
    lock = _lock(store)
    try:
        lock.acquire(timeout=max(wait, _SHORTEST_WAIT))
    except TimeoutError:
        raise WorkspaceBusyError(
            f"Another aquafill process is writing to {store.parent}; try again when it has finished."
        ) from None
    try:
        yield
    finally:
        lock.release()


def is_held(store: Path) -> bool:
    """Whether a living process holds a store's lock."""
    try:
        with suppress(ImportError):
            import fcntl

            with (store / LOCK_FILE).open("rb") as file:  # needs no right to write, so that a monitor can ask
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            return False
        lock = _lock(store)
        if Path(lock.lock_file).exists():
            lock.acquire(timeout=0.2)  # time enough to see that a holder is dead
            lock.release()
    except FileNotFoundError:
        return False
    except OSError:  # held; or this user cannot tell, and must not call a run dead
        return True
    return False
