"""Keeps the folder that a command was started in from mattering.

Prefect imports a flow with the current folder first on the path, and so do the processes that it starts. There, a
user's `polars.py` or the checkout's own `aquafill/` would hide what is installed.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from aquafill.errors import AquafillError, WorkspaceError


def anchored(directory: Path) -> Path:
    """A workspace's absolute path. Leaves a current folder that is gone or closed, in which libraries fail to load."""
    directory = directory.expanduser()
    try:
        here = Path.cwd()
        os.scandir(here).close()
    except OSError as error:
        if not directory.is_absolute():
            raise WorkspaceError(
                f"The current folder cannot be used ({error.strerror}); give the workspace's full path."
            ) from None
        os.chdir(directory.anchor)
        return directory
    if home := os.environ.get("PREFECT_HOME"):
        os.environ["PREFECT_HOME"] = str(here / Path(home).expanduser())
    return here / directory


@contextmanager
def in_empty_folder() -> Iterator[None]:
    """Work in an empty folder of Prefect's home. Prefect has by then read its `.env` or `prefect.toml` in this one."""
    from prefect.settings import get_current_settings

    start, folder = Path.cwd(), get_current_settings().home / "aquafill-empty"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise AquafillError(
            f"Prefect cannot write to {folder.parent} ({error.strerror}); set PREFECT_HOME to a folder of this user's."
        ) from None
    os.chdir(folder)
    try:
        yield
    finally:
        with suppress(OSError):  # it may have been deleted since
            os.chdir(start)
