"""Finds numba a place for compiled kernels. Without one it refuses to load them at all."""

import os
import stat
from importlib.util import find_spec
from pathlib import Path


def ensure_kernel_cache() -> None:
    """Use the temporary folder where neither the package nor the home can be written. Call before numba's import."""
    spec = find_spec("clr_core")
    if os.environ.get("NUMBA_CACHE_DIR") or not (spec and spec.origin):
        return
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111  (never raises)
    if not any(map(_can_write, (Path(spec.origin).with_name("__pycache__"), Path(home_cache, "numba")))):
        os.environ["NUMBA_CACHE_DIR"] = str(_private_folder())


def _can_write(folder: Path) -> bool:
    """Whether the folder can be written, or made."""
    nearest = next((path for path in (folder, *folder.parents) if os.access(path, os.F_OK)), folder)
    return os.access(nearest, os.W_OK | os.X_OK) and nearest.is_dir()


def _private_folder() -> Path:
    """Cached kernels are code, so a folder that anyone else could have filled is not used."""
    import tempfile

    if not hasattr(os, "getuid"):  # on Windows, each user has a temporary folder of their own
        return Path(tempfile.gettempdir(), "aquafill-kernels")
    folder = Path(tempfile.gettempdir(), f"aquafill-kernels-{os.getuid()}")
    try:
        folder.mkdir(mode=0o700)
    except FileExistsError:
        found = folder.lstat()
        if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
            return Path(tempfile.mkdtemp(prefix="aquafill-kernels-"))
    return folder
