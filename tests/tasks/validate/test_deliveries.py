import polars as pl
import pytest
from polars.testing import assert_frame_equal
from workspaces import deliver, measurements, monthly, published

from aquafill.flows.pipeline import run_pipeline
from aquafill.tasks.ingest import steward
from aquafill.workspace.paths import Workspace

NITRATE = pl.col("parameter") == "Nitrate"


def scaled(table, where, factor):
    return table.with_columns(value=pl.when(where).then(pl.col("value") * factor).otherwise("value"))


def swapped(table):
    return table.with_columns(
        pl.col("parameter").replace({"Temperature": "Salinity", "Salinity": "Temperature"}),
        pl.col("unit").replace({"°C": "psu", "psu": "°C"}),
    )


@pytest.mark.parametrize(
    ("name", "table", "evidence"),
    [
        ("new.csv", scaled(monthly([36], missing=0), NITRATE, 1000), r"Nitrate (mg/L) is about"),
        ("new.csv", scaled(monthly(range(36, 42)), NITRATE & (pl.col("station") == "B"), 0.001), "at B is about"),
        ("new.csv", swapped(monthly(range(36, 39))), "look swapped"),
        ("history.csv", monthly([0, *range(30, 66)]), "would drop"),
    ],
    ids=["parameter", "series", "swap", "replacement"],
)
def test_a_bad_delivery_is_held_with_evidence_until_accepted(workspace, name, table, evidence):
    before = measurements(workspace)
    deliver(workspace, name, table)
    for _ in range(2):
        summary = run_pipeline(workspace)
        (held,) = summary.files_aside
        assert (summary.published, held.state) == (False, "held")
        assert evidence in held.problem
        assert f"aquafill accept {name}" in held.problem
    assert_frame_equal(measurements(workspace), before)
    steward.accept(Workspace(workspace), name)
    assert not run_pipeline(workspace).files_aside
    assert measurements(workspace)["time"].max() > before["time"].max()


def test_a_held_replacement_can_be_turned_down(workspace):
    deliver(workspace, "history.csv", monthly([1]))
    assert run_pipeline(workspace).files_aside
    steward.forget(Workspace(workspace), "history.csv", keep_earlier=True)
    summary = run_pipeline(workspace)
    assert (summary.published, summary.files_aside) == (False, [])


def test_a_few_high_detections_among_non_detects_are_no_jump(workspace):
    year = monthly(range(36, 48), missing=0)
    series, spill = NITRATE & (pl.col("station") == "A"), pl.col("time").dt.month().is_in([6, 8, 11])
    value = pl.when(series & ~spill).then(pl.lit("<0.4")).otherwise("value")
    deliver(workspace, "new.csv", scaled(year, series, 1000).with_columns(value=value))
    assert not run_pipeline(workspace).files_aside
    assert (measurements(workspace).filter(series)["value"] > 100).sum() == 3


@pytest.mark.parametrize(("elsewhere", "held"), [(pl.lit("<0.5"), False), (pl.col("value"), True)])
def test_a_swap_needs_more_than_one_stations_detections(tmp_path, elsewhere, held):
    def metals(months, mercury, arsenic):
        return monthly(months, parameters={("Mercury", "µg/L"): (mercury, 0.1), ("Arsenic", "µg/L"): (arsenic, 0.1)})

    deliver(tmp_path, "history.csv", metals(range(12), 2, 5))
    run_pipeline(tmp_path, describe=False)
    value = pl.when(station="A").then("value").otherwise(elsewhere)
    deliver(tmp_path, "new.csv", metals(range(12, 18), 5, 2).with_columns(value=value))
    assert bool(run_pipeline(tmp_path, describe=False).files_aside) == held


def test_a_lone_extreme_is_published_as_measured_and_suspect(workspace):
    lone = NITRATE & (pl.col("station") == "A") & (pl.col("time").dt.month() == 2)
    deliver(workspace, "new.csv", scaled(monthly(range(36, 39), missing=0), lone, 1000))
    assert not run_pipeline(workspace).files_aside
    nitrate = published(workspace).filter(NITRATE)
    assert nitrate.filter(pl.col("value") > 100).select("origin", "flag").rows() == [("measured", 3)]
    assert nitrate.filter(origin="imputed")["upper"].max() < 1.5
