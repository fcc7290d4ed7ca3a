import csv
from datetime import UTC, datetime, timedelta

import openpyxl
import polars as pl
import pytest
import typer
from typer.testing import CliRunner
from workspaces import PARAMETERS, configure, deliver, monthly, published

from aquafill.analysis import export as exporting
from aquafill.analysis.selection import QuestionError
from aquafill.deployments.cli.export import export
from aquafill.errors import WorkspaceError
from aquafill.flows.pipeline import run_pipeline

FORMULAS = ("=1+1", "@SUM(A1)", "{=A1}", "<r>x</r>")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("export")
    configure(root, 'model = "paper"\ntimezone = "+05:30"')
    table = monthly(
        stations=("A", "-1.5", *FORMULAS), parameters=PARAMETERS | {("+cmd", None): (5, 1), ("slot", None): (5, 1)}
    )
    when = (pl.col("station") == "A") & (
        pl.col("time") == pl.col("time").filter(station="A", parameter="Nitrate").get(20)
    )
    value = (
        pl.when(when, parameter="Nitrate")
        .then(pl.lit("<0.45"))
        .when(station="A", parameter="Salinity", time=datetime(2016, 6, 15))
        .then(pl.lit("3"))
        .otherwise("value")
    )
    deliver(root, "all.csv", table.with_columns(value=value))
    run_pipeline(root)
    assert published(root).filter(station="A").select((pl.col("flag") == 3).any()).item()
    return root


def run(root, file, *options):
    app = typer.Typer()
    app.command()(export)
    return CliRunner().invoke(app, [str(root), "--to", str(file), *options], catch_exceptions=False)


def read_csv(file):
    with file.open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.DictReader(lines))


def read_sheet(file):
    headings, *rows = openpyxl.load_workbook(file)["data"].iter_rows()
    return [{heading.value: cell for heading, cell in zip(headings, row, strict=True)} for row in rows]


def test_a_long_csv_is_the_published_table(root, tmp_path):
    run(root, tmp_path / "out.csv")
    table, back = published(root), pl.read_csv(tmp_path / "out.csv", infer_schema=False)
    assert back["time"][0].endswith("-01T00:00:00+05:30")
    back = back.with_columns(
        pl.col("time").str.to_datetime(time_zone="UTC"), pl.col("station", "parameter").str.strip_prefix("'")
    )
    assert back.cast(table.schema).equals(table)


@pytest.mark.parametrize("form", ["--long", "--wide"])
def test_no_text_in_a_csv_starts_a_formula(root, tmp_path, form):
    run(root, tmp_path / "out.csv", form)
    rows = read_csv(tmp_path / "out.csv")
    texts = {text for row in rows for text in (*row, *row.values())}
    assert {text for text in texts if text.startswith(("=", "+", "-", "@"))} == {"-1.5"}
    assert {"'=1+1", "'+cmd"} <= texts


@pytest.mark.parametrize("form", ["--long", "--wide"])
def test_no_cell_of_a_workbook_is_a_formula(root, tmp_path, form):
    run(root, tmp_path / "out.xlsx", form)
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "out.xlsx")["data"].iter_rows() for cell in row]
    assert {*FORMULAS, "+cmd"} <= {cell.value for cell in cells}
    assert "f" not in {cell.data_type for cell in cells}


def test_a_wide_table_marks_every_value(root, tmp_path):
    run(root, tmp_path / "out.csv", "--wide", "--intervals", "--station", "a")
    wide = {datetime.fromisoformat(row["time"]): row for row in read_csv(tmp_path / "out.csv")}
    headings = {"+cmd": "'+cmd", "slot": "slot #2"} | {name: f"{name} ({unit})" for name, unit in PARAMETERS}
    marks = set()
    for row in published(root).filter(station="A").to_dicts():
        cells, heading = wide[row["time"]], headings[row["parameter"]]
        assert [float(cells[heading + end]) for end in ("", " lower", " upper")] == [
            row["value"],
            row["lower"],
            row["upper"],
        ]
        assert cells[f"{heading} mark"].split()[0] == row["origin"]
        assert cells[f"{heading} mark"].endswith("suspect") == (row["flag"] == 3)
        marks.add(cells[f"{heading} mark"])
    assert marks >= {"measured", "imputed", "below_limit 0.45", "measured suspect"}


def test_a_workbook_has_local_times_and_shows_what_each_value_is(root, tmp_path):
    run(root, tmp_path / "out.xlsx", "--station", "A")
    looks = {}
    for row, cells in zip(
        published(root).filter(station="A").to_dicts(), read_sheet(tmp_path / "out.xlsx"), strict=True
    ):
        assert (cells["time"].value - timedelta(hours=5.5)).replace(tzinfo=UTC) == row["time"]
        assert (cells["utc_offset"].value, cells["origin"].value) == ("+05:30", row["origin"])
        assert cells["value"].value == pytest.approx(row["value"], rel=1e-15)
        assert cells["value"].font.italic == (row["origin"] != "measured")
        looks[row["origin"], row["origin"] == "measured" and row["flag"] == 3] = cells["value"].fill.fgColor.rgb
    assert len(set(looks.values())) == 4

    run(root, tmp_path / "out.xlsx", "--station", "A", "--wide")
    for cells in read_sheet(tmp_path / "out.xlsx"):
        if mark := cells["Nitrate (mg/L) mark"].value:
            assert cells["Nitrate (mg/L)"].font.italic != mark.startswith("measured")


def test_dates_are_local_and_inclusive(root, tmp_path):
    filters = ["--station", "A", "--parameter", "Salinity", "--since", "2016-03-01", "--until", "2016-05-01"]
    assert "Wrote 3 rows" in run(root, tmp_path / "out.csv", *filters).output
    assert [row["time"][:10] for row in read_csv(tmp_path / "out.csv")] == ["2016-03-01", "2016-04-01", "2016-05-01"]


def test_the_hour_that_the_clocks_repeat_stays_two_rows(tmp_path):
    configure(tmp_path, 'model = "paper"\ntimezone = "America/New_York"')
    lines = "".join(f"A,pH,2021-11-07T{hour:02}:00:00Z,7.{hour}\n" for hour in range(3, 9))
    deliver(tmp_path, "night.csv", "station,parameter,time,value\n" + lines)
    run_pipeline(tmp_path)
    run(tmp_path, tmp_path / "out.csv", "--wide")
    assert [row["time"][11:] for row in read_csv(tmp_path / "out.csv")][2:4] == ["01:00:00-04:00", "01:00:00-05:00"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("out.txt", [], r"end it in \.csv or \.xlsx"),
        ("absent/out.csv", [], "There is no folder"),
        ("inbox/out.csv", [], "take its estimates for measurements"),
        ("published/current/out.csv", [], "releases never change"),
        ("out.csv", ["--parameter", "Salinty"], 'did you mean "Salinity"'),
        ("out.csv", ["--station", "Zed"], 'no station "Zed"; use one of its 6'),
        ("out.csv", ["--since", "2030-01-01"], "from 2015-01-01 to 2017-12-01"),
        ("out.xlsx", [], r"an Excel sheet holds 99 .* write \.csv"),
    ],
)
def test_mistakes_get_a_remedy_and_write_nothing(root, monkeypatch, name, options, message):
    monkeypatch.setattr(exporting, "EXCEL_ROWS", 100)
    before = set(root.rglob("*"))
    with pytest.raises(QuestionError, match=message):
        run(root, root / name, *options)
    assert set(root.rglob("*")) == before


def test_a_failed_write_names_the_file_and_leaves_nothing(root, tmp_path):
    (tmp_path / "out.csv").mkdir()
    with pytest.raises(WorkspaceError, match=r"out\.csv.*move what is in the way"):
        run(root, tmp_path / "out.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


def test_dates_in_the_wrong_order_are_wrong_usage(root, tmp_path):
    assert run(root, tmp_path / "out.csv", "--since", "2017-01-01", "--until", "2016-01-01").exit_code == 2
