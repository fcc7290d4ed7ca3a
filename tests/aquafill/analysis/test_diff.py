import shutil
from datetime import datetime

import polars as pl
import pytest
import typer
from typer.testing import CliRunner
from workspaces import configure, deliver, monthly

from aquafill.analysis.diff import choose_releases, compare
from aquafill.deployments.cli.diff import diff
from aquafill.errors import WorkspaceError
from aquafill.flows.pipeline import run_pipeline
from aquafill.workspace.paths import Workspace
from aquafill.workspace.schemas import SERIES_KEY

MARKUP = "[bold]C[/bold]"
SETTINGS = 'model = "paper"\ntimezone = "+05:30"\n'


def at(station, parameter, year, month):
    return (
        (pl.col("station") == station)
        & (pl.col("parameter") == parameter)
        & (pl.col("time") == datetime(year, month, 15))
    )


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Release 2 fills gaps, corrects, withdraws and adds a station. Then the slot changes, then the time zone."""
    root = tmp_path_factory.mktemp("diff")
    configure(root, SETTINGS)
    whole = monthly(stations=("A", "B", MARKUP), missing=0).with_columns(pl.col("value").cast(pl.String))

    def put(*changes):
        value = pl.coalesce(*(pl.when(where).then(pl.lit(text)) for where, text in changes), "value")
        return whole.with_columns(value=value).filter(pl.col("value") != "")

    lasting = [
        (at("B", "Nitrate", 2015, 5), "<0.6"),
        (pl.col("time").dt.month().is_in([9, 11]) & (pl.col("station") != "B"), ""),
    ]
    late = (pl.col("station") == "A") & (pl.col("time") == datetime(2016, 3, 15))
    gone = monthly(range(3), ["D"], {("Salinity", "psu"): (31, 1)}, missing=0).cast(whole.schema)
    before = put(*lasting, (late, ""), (at("B", "Nitrate", 2016, 5), ""), (at("B", "Nitrate", 2017, 5), "<0.6"))
    deliver(root, "all.csv", pl.concat([before, gone]))
    run_pipeline(root)
    after = put(
        *lasting,
        (at("A", "Salinity", 2016, 3), "34.5"),
        (at("B", "Nitrate", 2016, 5), "<0.9"),
        (at("B", "Nitrate", 2017, 5), "<0.7"),
        (at(MARKUP, "Temperature", 2015, 2), "21.25"),
        (at("A", "Salinity", 2017, 1), ""),
    )
    again = whole.filter(at("B", "Salinity", 2017, 12)).with_columns(time=datetime(2017, 12, 20), value=pl.lit("30"))
    deliver(root, "all.csv", pl.concat([after, again, gone.with_columns(station=pl.lit("AA"))]))
    run_pipeline(root)
    configure(root, SETTINGS + 'slot = "1q"')
    run_pipeline(root)
    configure(root, 'model = "paper"\nslot = "1q"')
    run_pipeline(root)
    return root


@pytest.fixture(scope="module")
def pair(root):
    return choose_releases(Workspace.at(root), None, "2")


@pytest.fixture(params=[500_000, 5], ids=["whole", "in chunks"])
def changes(request, pair, monkeypatch):
    monkeypatch.setattr("aquafill.workspace.chunks.CHUNK_ROWS", request.param)
    return compare(*pair, most=4)


def joined(pair):
    earlier, later = (release.scan("imputed") for release in pair)
    return later.join(earlier, on=[*SERIES_KEY, "time"], nulls_equal=True, suffix="_before").collect()


def test_each_kind_of_change_is_told_apart(changes):
    listings = (changes.new, changes.corrected, changes.extended, changes.withdrawn)
    assert [listing.count for listing in listings] == [3 + 1 + 3, 2, 1, 1 + 3]
    assert len(changes.new.rows) == 4
    assert changes.corrected.rows.select("station", "time", pl.coalesce("limit", "value")).rows() == [
        ("B", datetime(2017, 5, 1), 0.7),
        (MARKUP, datetime(2015, 2, 1), 21.25),
    ]
    assert changes.series_added["station"].to_list() == ["AA"]
    assert changes.series_removed["station"].to_list() == ["D"]


def test_the_estimates_that_moved_most_come_first(changes, pair):
    rows = joined(pair).filter(pl.col("value") != pl.col("value_before"), origin="imputed", origin_before="imputed")
    largest = {}
    for row in rows.to_dicts():
        width = (row["upper"] - row["lower"] + row["upper_before"] - row["lower_before"]) / 2
        key = (row["station"], row["parameter"])
        largest[key] = max(largest.get(key, 0), abs(row["value"] - row["value_before"]) / width)
    assert changes.moved.count == len(rows)
    assert changes.moved.rows.select("station", "parameter").rows() == sorted(largest, key=largest.get)[::-1][:4]
    assert changes.moved.rows["shift"][0] == pytest.approx(max(largest.values()))


def test_earlier_estimates_are_scored_against_what_replaced_them(changes, pair):
    met = {row["parameter"]: row for row in joined(pair).filter(origin="measured", origin_before="imputed").to_dicts()}
    fared = {row["parameter"]: row for row in changes.fared.to_dicts()}
    for parameter, row in met.items():
        error = row["value_before"] - row["value"]
        assert (fared[parameter]["bias"], fared[parameter]["miss"]) == pytest.approx((error, abs(error)))
    assert (fared["Salinity"]["replaced"], fared["Salinity"]["inside"]) == (1, 0)
    held = met["Nitrate"]["lower_before"] <= met["Nitrate"]["value"] <= met["Nitrate"]["upper_before"]
    assert (fared["Nitrate"]["replaced"], fared["Nitrate"]["inside"]) == (2, 1 + held)  # <0.9 agrees with its interval


def run(*arguments):
    app = typer.Typer()
    app.command()(diff)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def test_the_command_prints_names_as_they_are_and_marks_estimates(root):
    output = run(root, "--from", 1, "--to", 2)
    assert "2 corrected measurements" in output
    lines = [" ".join(line.split()) for line in output.splitlines()]
    assert "B, Nitrate (mg/L) 2017-05 <0.6 <0.7" in lines
    assert any(line.startswith(f"{MARKUP}, Temperature (°C) 2015-02") and line.endswith("21.25") for line in lines)
    assert any(line.startswith("A, Salinity (psu) 2016-03 estimate ") and line.endswith("34.5") for line in lines)


def test_releases_that_are_equal_or_have_other_slots(root):
    assert "No measurement or estimate changed" in run(root, "--from", 2, "--to", 2)
    for output in (run(root, "--to", 3), run(root)):
        assert output.splitlines()[1:] == ["", "10 series not compared, as the slot or time zone changed."]


def test_what_cannot_be_compared_is_refused_with_a_remedy(root, tmp_path):
    with pytest.raises(WorkspaceError, match=r"is the first.*--from"):
        run(root, "--to", 1)
    with pytest.raises(WorkspaceError, match='no release "9"'):
        run(root, "--from", 9)
    shutil.copytree(root / "published", tmp_path / "published", symlinks=True)
    next(tmp_path.glob("published/releases/000003*/imputed.parquet")).write_bytes(b"torn")
    with pytest.raises(WorkspaceError, match=r"imputed\.parquet is damaged"):
        run(tmp_path)
