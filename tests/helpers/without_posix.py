"""Takes from a process what Windows, or a shared drive, does not have."""

import errno
import os
import shutil
import sys


def take_away():
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    def open_no_folder(path, flags, *arguments, real=os.open, **options):
        # shutil.rmtree opens folders too, by a way of its own that Windows does without.
        if sys._getframe(1).f_globals["__name__"] != "shutil" and os.path.isdir(path):  # noqa: PTH112
            raise OSError(errno.EACCES, "Permission denied", path)
        return real(path, flags, *arguments, **options)

    sys.modules.update(fcntl=None, resource=None)
    os.symlink, os.link, os.open = refuse, refuse, open_no_folder
    for name in ("getuid", "geteuid", "killpg", "setsid"):
        vars(os).pop(name, None)


def without_posix(folder):
    """An environment in which each Python process starts with `take_away`. `folder` gets the file that does it."""
    folder.mkdir(exist_ok=True)
    shutil.copy(__file__, folder / "sitecustomize.py")
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))}


if __name__ == "sitecustomize":
    take_away()
