"""Set up .venv with the pinned versions, then run the demo or the tests. Needs nothing but Python 3.11 or later.

python bootstrap.py demo [DIR]
python bootstrap.py test [PYTEST ARGUMENTS]
python bootstrap.py benchmarks      (only installs what the benchmarks need)
"""

import hashlib
import os
import platform
import subprocess
import sys
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent
ENVIRONMENT = CHECKOUT / ".venv"
WINDOWS = sys.platform == "win32"
PROGRAMS = ENVIRONMENT / ("Scripts" if WINDOWS else "bin")
PYTHON = str(PROGRAMS / ("python.exe" if WINDOWS else "python"))
TARGETS = {"demo": ".", "test": ".[test]", "benchmarks": ".[test,benchmarks]"}


def make_environment() -> None:
    """Create .venv, with copies where links are refused."""
    try:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=not WINDOWS)
    except OSError:
        (ENVIRONMENT / "lib64").mkdir(exist_ok=True)  # or venv makes it a link, even when told to copy
        venv.create(ENVIRONMENT, with_pip=True, symlinks=False)


def install(task: str) -> None:
    """Install the checkout, editable, unless that was done since its requirements last changed."""
    requirements = (CHECKOUT / "pyproject.toml").read_bytes() + (CHECKOUT / "constraints.txt").read_bytes()
    stamp = ENVIRONMENT / f"{task}-{hashlib.sha256(requirements).hexdigest()[:12]}.installed"
    if stamp.exists():
        return
    print(f"Installing into {ENVIRONMENT}; the first time takes a few minutes.", flush=True)
    if not any(PROGRAMS.glob("pip*")):
        make_environment()
    command = [PYTHON, "-m", "pip", "install", "--quiet", "--constraint", "constraints.txt", "-e", TARGETS[task]]
    if subprocess.call(command, cwd=CHECKOUT):
        intel_mac = (sys.platform, platform.machine()) == ("darwin", "x86_64")
        hint = " numba has no wheel for Intel Macs; see docs/operations.md." if intel_mac else ""
        sys.exit(f"The installation failed; pip gives the cause above.{hint}")
    stamp.touch()


def main() -> int:
    task, *arguments = sys.argv[1:] or [""]
    if task not in TARGETS:
        print(__doc__, file=sys.stderr)
        return 2
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("aquafill needs Python 3.11 or later; run this script with one.")
    install(task)
    os.environ["PATH"] = f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"
    if task == "demo":
        return subprocess.call([PYTHON, "-P", "-m", "aquafill", "demo", *(arguments or ["demo"])])
    if task == "test":
        os.environ.setdefault("PYTHONUTF8", "1")  # the tests' own files are UTF-8, whatever the locale
        return subprocess.call([PYTHON, "-m", "pytest", "-n", "2", "--dist", "loadfile", *arguments], cwd=CHECKOUT)
    return 0


if __name__ == "__main__":
    sys.exit(main())
