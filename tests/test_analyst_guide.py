"""docs/analyst.md, followed from top to bottom."""

import re
import shlex
from contextlib import chdir
from pathlib import Path

import polars as pl
import pytest
from rivers import river
from typer.testing import CliRunner
from workspaces import configure, published

from aquafill.deployments.cli import app

GUIDE = (Path(__file__).parents[1] / "docs/analyst.md").read_text()


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", GUIDE, re.MULTILINE | re.DOTALL)


def numbers(text):
    return [float(number.replace(",", "")) for number in re.findall(r"\d[\d,.]*", text)]


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The folder, and what each command gave: its page, or else what it printed."""
    folder, results = tmp_path_factory.mktemp("guide"), []
    making, *commands = map(shlex.split, "".join(blocks("sh")).splitlines())
    river.write(folder / making[-1])
    configure(folder / making[-1], blocks("toml")[0])
    with chdir(folder):
        for command in commands:
            done = CliRunner().invoke(app, command[1:], catch_exceptions=False)
            assert done.exit_code == 0, done.output
            results.append(Path(command[-1]).read_text() if "--to" in command else done.output)
    return folder, results


def test_the_flow_is_found_and_the_summary_is_published(followed):
    folder, (run, *_) = followed
    assert re.search("^    (Estimated by .*)", GUIDE, re.MULTILINE)[1] in run
    assert published(folder / "river", "summary-phosphorus")["partial"].to_list() == [True, *[False] * 11, True]


def test_the_tables_are_what_the_commands_give(followed):
    _, (_, load, count, _, trend) = followed
    quoted = re.findall(r"^\| (20[^|]+) \| ([^|]+\|[^|]+) \|", GUIDE, re.MULTILINE)
    assert len(quoted) == 8
    for (period, figures), result in zip(quoted, [load] * 4 + [count] * 3 + [trend], strict=True):
        text = re.sub("<[^>]*>", " ", result.rpartition("</svg>")[2])
        given = numbers(text.partition(period)[2])[:3]
        assert given == pytest.approx(numbers(figures), rel=0.15, abs=2 * (result is count))


def test_the_example_of_draws(followed):
    scope = {}
    with chdir(followed[0]):
        exec(blocks("python")[0], scope)
    truth = pl.read_csv(followed[0] / "river/truth.csv").filter(pl.col("Date").str.starts_with("2022"))
    runs = (truth[river.NITRATE] > 8).rle().struct.unnest().filter("value")
    assert scope["longest"].min() < runs["len"].max() < scope["longest"].max()
