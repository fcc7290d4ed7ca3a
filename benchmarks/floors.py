"""Install exactly the lowest version that pyproject.toml declares of each dependency, and run the tests on those.

    python benchmarks/floors.py [--keep DIR] [PYTEST ARGUMENTS]

Needs only Python 3.11, and uses uv where that is on the path. `--keep` names a folder for the environment, so that a
second trial need not install again. Indirect dependencies and the test tools come in their newest versions.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
FOR_USERS = ("cloud", "dask")
NOT_NEEDED = ("import-linter", "mypy", "ruff", "scipy-stubs")


def requirements() -> tuple[list[str], list[str]]:
    """The dependencies, each pinned to its floor; and the test tools."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras, pins = project["optional-dependencies"], []
    for requirement in project["dependencies"] + [name for extra in FOR_USERS for name in extras[extra]]:
        found = re.fullmatch(r"([^<>=;]+)>=([^,;]+)[^;]*(;.*)?", requirement)
        if not found:
            sys.exit(f'"{requirement}" declares no floor; give it one in pyproject.toml.')
        pins.append(f"{found[1]}=={found[2]}{found[3] or ''}")
    return pins, [tool for tool in extras["test"] if tool not in NOT_NEEDED]


def main(folder: Path, arguments: list[str]) -> int:
    programs, uv = folder / ("Scripts" if sys.platform == "win32" else "bin"), shutil.which("uv")
    if not programs.exists():
        venv.create(folder, with_pip=not uv)
    python = shutil.which("python", path=programs)
    install = [uv, "pip", "install", "--python", python] if uv else [python, "-m", "pip", "install"]
    pins, tools = requirements()
    print(*pins, sep="\n", flush=True)
    if subprocess.call([*install, "--quiet", *pins, *tools, "--editable", CHECKOUT]):
        sys.exit("These floors cannot be installed together; raise the one that is named above.")
    env = os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    return subprocess.call([python, "-m", "pytest", *arguments], cwd=CHECKOUT, env=env)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__, allow_abbrev=False)
    parser.add_argument("--keep", type=Path)
    options, rest = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main((options.keep or Path(scratch)).resolve(), rest))
