"""The recipes in docs/outputs.md and docs/answers.md, run as they are written."""

import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from typer.testing import CliRunner
from workspaces import cli, configure, deliver, monthly, published

from aquafill.deployments.cli import app
from aquafill.flows.pipeline import run_pipeline

OUTPUTS, ANSWERS = ((Path(__file__).parents[1] / "docs" / name).read_text() for name in ("outputs.md", "answers.md"))
WITHOUT_AQUAFILL = "import sys; sys.modules.update(aquafill=None, clr_core=None)\n"
TO_CSV = {"Polars": "answer.write_csv()", "pandas": "answer.to_csv(index=False)", "DuckDB": "answer.pl().write_csv()"}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """East of Greenwich, a recipe that takes years in UTC puts each January in the wrong one."""
    root = tmp_path_factory.mktemp("recipes")
    configure(root, 'model = "paper"\ntimezone = "Asia/Hong_Kong"')
    for name, months in (("history.csv", range(35)), ("night.csv", [35])):
        table = monthly(months, stations=("SIM-1", "SIM-2", "SIM-3"))
        low = (pl.col("parameter") == "Nitrate") & (pl.col("value") < 0.42)
        deliver(root, name, table.with_columns(value=pl.when(low).then(pl.lit("<0.42")).otherwise("value")))
        run_pipeline(root)
    return root


def example(heading, language="python"):
    return re.search(rf"^#+ {re.escape(heading)}\n.*?```{language}\n(.*?)```", OUTPUTS, re.DOTALL | re.MULTILINE)[1]


def python(code, root):
    done = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("library", TO_CSV)
def test_each_library_gives_the_same_answer_without_aquafill(root, library):
    code = WITHOUT_AQUAFILL + example("Resolve the link once") + example(library) + f"print({TO_CSV[library]}, end='')"
    years = {}
    for row in published(root).to_dicts():
        years.setdefault((row["station"], None, row["parameter"], row["unit"], row["time"].year), []).append(row)
    expected = [
        (*key, sum(row["mean"] for row in rows) / len(rows), sum(row["origin"] != "measured" for row in rows))
        for key, rows in years.items()
    ]
    answer = pl.read_csv(io.StringIO(python(code, root)))
    assert answer.columns == ["station", "depth", "parameter", "unit", "year", "mean", "estimates"]
    assert_frame_equal(answer, pl.DataFrame(expected, schema=answer.schema, orient="row"), rel_tol=1e-12)


def test_the_example_of_read(root):
    measured = len(published(root).filter(origin="measured"))
    assert python(example("`aquafill.read`") + "print(len(measured))", root) == f"{measured}\n"


@pytest.mark.parametrize("line", (example("`aquafill diff`", "sh") + example("`aquafill export`", "sh")).splitlines())
def test_the_commands(root, line):
    done = cli(*shlex.split(line, comments=True)[1:], cwd=root)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("line", re.findall("^aquafill summarize.*", ANSWERS, re.MULTILINE))
def test_the_questions(root, line, monkeypatch):
    monkeypatch.chdir(root)
    done = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
    assert (done.exit_code, "from release 000002" in done.output) == (0, True), done.output
