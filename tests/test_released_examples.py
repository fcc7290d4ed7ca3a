"""The examples in the manual of each released version still run, unchanged. They are read from git's history."""

import re
import shlex
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from aquafill.deployments.cli import app
from aquafill.settings.file import Settings

RELEASES = {"0.1.0": "954f96f"}


def git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=Path(__file__).parents[1], encoding="utf-8")


@pytest.fixture(scope="module", params=RELEASES)
def manual(request):
    """The text of each page."""
    commit = RELEASES[request.param]
    try:
        pages = git("ls-tree", "-r", "--name-only", commit, "README.md", "docs").split()
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this checkout lacks the history back to {commit}")
    return {page: git("show", f"{commit}:{page}") for page in pages if page.endswith(".md")}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released") / "demo"
    command("demo", str(folder))
    return folder


def blocks(text, language):
    return re.findall(rf"^ *```{language}\n(.*?)^ *```", text, flags=re.MULTILINE | re.DOTALL)


def command(*arguments):
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output


def test_the_settings_are_valid(manual):
    examples = blocks("".join(manual.values()), "toml")
    assert len(examples) >= 4
    for example in examples:
        settings = Settings.model_validate(tomllib.loads(example))
        assert settings != Settings(), example


@pytest.mark.parametrize("page", ["docs/python.md", "docs/outputs.md", "docs/paper-model.md"])
def test_the_python_runs(manual, demo, page, monkeypatch):
    monkeypatch.chdir(demo.parent if page == "docs/python.md" else demo)
    record = np.random.default_rng(0).uniform(1, 2, (3, 2, 40))
    names = {"readings": record[..., :36], "longer_readings": record}
    examples = blocks(manual[page], "python")
    assert examples
    for example in examples:
        exec(example, names)


def test_the_commands_run(manual, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(demo)
    sample = next((demo / "inbox").iterdir())
    lines = "".join(blocks(manual["README.md"] + manual["docs/outputs.md"], "sh")).splitlines()
    words = [shlex.split(line.replace("~", tmp_path.as_posix()), comments=True) for line in lines]
    for program, *arguments in words:
        if program == "cp":
            Path(arguments[1], arguments[0]).write_bytes(sample.read_bytes())
        elif program == "aquafill":
            command(*arguments)
    assert (tmp_path / "rivers/published/current").exists()
    assert (demo / "salinity.csv").exists()
