import re

import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from typer.testing import CliRunner
from workspaces import configure, deliver, monthly

import aquafill
from aquafill.deployments.cli import app
from aquafill.errors import AquafillError
from aquafill.flows.pipeline import run_pipeline

STATIONS = ("=SUM(A1)", "<b>Weir</b>")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("answers")
    configure(root, 'model = "paper"\ntimezone = "+05:30"')
    deliver(root, "all.csv", monthly(range(75), STATIONS))
    run_pipeline(root, describe=False)
    return root


def summarize(root, *options):
    return CliRunner().invoke(app, ["summarize", str(root), *map(str, options)], catch_exceptions=False)


def test_parquet_is_what_python_gets(root, tmp_path):
    summarize(root, "--statistic", "trend", "--to", tmp_path / "trend.parquet")
    assert_frame_equal(pl.read_parquet(tmp_path / "trend.parquet"), aquafill.summarize(root, "trend"))
    assert pl.read_parquet_metadata(tmp_path / "trend.parquet")["aquafill.release"].startswith("000001")


def test_csv_and_workbook_have_local_times_and_no_formulas(root, tmp_path):
    expected = aquafill.summarize(root)
    for name in ("means.csv", "means.XLSX"):
        assert "Wrote 42 rows" in summarize(root, "--to", tmp_path / name).output
    text = pl.read_csv(tmp_path / "means.csv")
    assert text["start"][0] == "2015-01-01T00:00:00+05:30"
    assert text["station"][-1] == "'=SUM(A1)"
    assert text["upper"].equals(expected["upper"])
    book = openpyxl.load_workbook(tmp_path / "means.XLSX")
    headings, *rows = book["data"].values
    last = dict(zip(headings, rows[-1], strict=True))
    assert (last["station"], str(last["start"]), last["partial"]) == ("=SUM(A1)", "2021-01-01 00:00:00", True)
    assert last["value"] == pytest.approx(expected["value"][-1])
    assert book["data"].cell(len(rows) + 1, 1).data_type == "s"
    assert dict(book["about"].values)["question"] == "Mean, by year"


@pytest.mark.parametrize(
    ("options", "plots", "shape"),
    [
        (("--by", "year"), 6, 'class="part"'),
        (("--by", "month"), 6, 'class="band"'),
        (("--statistic", "trend"), 3, "zero"),
    ],
)
def test_the_page_has_plots_and_runs_nothing(root, tmp_path, options, plots, shape):
    summarize(root, *options, "--to", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text().partition("<main>")[2]
    assert page.count("<svg") == plots
    assert shape in page.partition("<svg")[2]
    assert "&lt;b&gt;Weir" in page
    assert not re.search(r"<script|<b>|https?:|\bnan\b|\bNone\b", page)


def test_with_no_file_a_table_is_printed(root):
    lines = summarize(root, "--parameter", "salinity", "--station", STATIONS[0], "--year-starts", "Apr").output
    assert lines.startswith("Mean, by year from April, from release 000001")
    assert re.search(r"Salinity +2014/15 \(part\) +3\d", lines)
    assert re.search(r"Salinity +2015/16 .* psu +\d+ of 12", lines)


def test_refusals_speak_of_options(root, tmp_path):
    wrong = summarize(root, "--statistic", "above")
    assert wrong.exit_code == 2
    assert "needs a --threshold" in wrong.output
    for options, message in (
        (
            ("--statistic", "load", "--parameter", "Nitrate"),
            "name it with --flow, and another gauge with --flow-station",
        ),
        (("--to", tmp_path / "a.txt"), r"end it in \.parquet, \.csv, \.xlsx or \.html"),
        (("--to", root / "inbox/a.csv"), "estimates for measurements"),
    ):
        with pytest.raises(AquafillError, match=message):
            summarize(root, *options)
    assert not list(tmp_path.iterdir())
