"""The published table's contract, and how one night follows another."""

import json
import subprocess
import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from workspaces import PARAMETERS, configure, copy_workspace, deliver, measurements, monthly, published

from aquafill.errors import TooLargeError, WorkspaceError
from aquafill.flows.pipeline import run_pipeline

SMALL = """station,parameter,unit,time,value
A,Nitrate,mg/L,2020-01-15,0.30000000000000004
A,Nitrate,mg/L,2020-02-15,<0.05
A,Nitrate,mg/L,2020-06-15,1.2
A,Nitrate,mg/L,2020-06-15,1.2
A,Nitrate,mg/L,2020-06-16,1.4
A,Nitrate,mg/L,2020-07-15,>5
A,Nitrate,mg/L,2020-08-15,ND
A,Nitrate,mg/L,2204-08-15,1
A,pH,,2020-01-15,71
A,pH,,2020-02-15,7.1
B,pH,,2020-02-15,72
B,Mystery,,2020-07-15,0
"""


def start(summary):
    (block,) = summary.release.provenance.blocks
    return block.start, block.reason


@pytest.mark.parametrize("model", ["clr", "paper"])
def test_the_table_keeps_its_contract(tmp_path, model):
    deliver(tmp_path, "small.csv", SMALL)
    configure(tmp_path, f'slot = "1mo"\nhorizon = 2\nmodel = "{model}"')
    summary = run_pipeline(tmp_path)
    table = published(tmp_path)
    assert " ".join(table.columns) == (
        "station depth parameter unit time value lower upper origin limit readings gap flag mean"
    )
    assert table.select(
        "parameter", pl.col("time").dt.month(), "origin", "limit", "readings", "gap", "flag"
    ).rows() == [
        ("Nitrate", 1, "measured", None, 1, 0, 1),
        ("Nitrate", 2, "below_limit", 0.05, 1, 0, 1),
        ("Nitrate", 3, "imputed", None, 0, 1, 9),
        ("Nitrate", 4, "imputed", None, 0, 2, 9),
        ("Nitrate", 5, "imputed", None, 0, 1, 9),
        ("Nitrate", 6, "measured", None, 2, 0, 1),
        ("Nitrate", 7, "above_limit", 5, 1, 0, 1),
        ("Nitrate", 8, "below_limit", None, 1, 0, 1),
        ("pH", 1, "imputed", None, 0, 1, 4),
        ("pH", 2, "measured", None, 1, 0, 1),
        ("pH", 3, "imputed", None, 0, 1, 9),
        ("pH", 4, "imputed", None, 0, 2, 9),
        ("Mystery", 7, "measured", None, 1, 0, 2),
        ("Mystery", 8, "imputed", None, 0, 1, 9),
    ]
    measured = table.filter(origin="measured")
    assert measured["value"].to_list() == [0.30000000000000004, 1.3, 7.1, 0]
    assert measured["lower"].equals(measured["value"])
    assert measured["upper"].equals(measured["value"])
    assert table.select(pl.col("value").is_between("lower", "upper") & (pl.col("lower") >= 0)).to_series().all()
    assert 0 < table["value"][1] <= table["upper"][1] <= 0.05
    assert table["lower"][6] >= 5
    assert published(tmp_path, "quarantine").select("file", "line").sort("line").rows() == [
        ("small.csv", n) for n in (9, 10, 12)
    ]
    text = "\n".join(summary.lines())
    assert "Quarantined 3 values" in text
    assert "1 non-detect came with no limit" in text


@pytest.mark.parametrize("model", ["clr", "paper"])
def test_a_refit_is_warm_through_new_slots_stations_parameters_and_corrections(tmp_path, model):
    stations = ("B", "C", "D", "E")
    configure(tmp_path, f'model = "{model}"')
    deliver(tmp_path, "history.csv", monthly(range(2, 96), stations))
    assert start(run_pipeline(tmp_path)) == ("cold", "there is no earlier release")
    corrected = monthly(range(97), stations).with_columns(pl.col("value") + (pl.int_range(pl.len()) == 50) * 0.1)
    deliver(tmp_path, "history.csv", corrected)
    deliver(tmp_path, "station.csv", monthly(range(90, 97), ["A"]))
    deliver(tmp_path, "parameter.csv", monthly(range(90, 97), stations, {("Ammonia", "mg/L"): (1, 0.1)}))
    assert start(run_pipeline(tmp_path)) == ("warm", None)
    assert published(tmp_path).n_unique(["station", "parameter"]) == 5 * len(PARAMETERS) + 4
    assert not run_pipeline(tmp_path).published


def test_a_change_of_model_gives_one_cold_fit_and_says_so(workspace):
    configure(workspace, 'model = "paper"')
    assert 'because the model changed from "clr" to "paper"' in "\n".join(run_pipeline(workspace).lines())
    assert not run_pipeline(workspace).published
    assert start(run_pipeline(workspace, cold=True)) == ("cold", "a cold fit was asked for")


def test_the_inferred_slot_is_kept_when_a_faster_feed_arrives(workspace):
    daily = pl.datetime_range(pl.datetime(2018, 1, 1), pl.datetime(2019, 12, 31), "1d", eager=True)
    deliver(workspace, "daily.csv", pl.DataFrame({"station": "Z", "parameter": "pH", "time": daily, "value": 7.5}))
    assert "slot 1mo (inferred" in "\n".join(run_pipeline(workspace).lines())
    slots = published(workspace, "series").select("station", "slot").unique()
    assert dict(slots.rows()) == {"A": "1mo", "B": "1mo", "C": "1mo", "Z": "1d"}


def test_the_same_inputs_settings_and_parent_give_the_same_table(workspace, tmp_path):
    deliver(workspace, "next.csv", monthly([36, 37]))
    twin = copy_workspace(workspace, tmp_path / "twin")
    parent = (workspace / "published/current").resolve().name
    run_pipeline(workspace)
    run_pipeline(twin)
    assert_frame_equal(published(workspace), published(twin), check_exact=True)
    record = json.loads((workspace / "published/current/provenance.json").read_text())
    assert (record["parent"], record["seed"], record["settings"]["horizon"]) == (parent, 0, 6)
    assert [len(file["sha256"]) for file in record["inputs"]] == [64, 64]
    assert {"aquafill", "polars"} <= set(record["versions"])
    assert {"ingest", "validate", "tensor", "refit", "audit"} <= set(record["timings"])


def test_a_night_with_nothing_new_loads_no_numerical_library(workspace):
    code = "import sys, aquafill.deployments.cli as cli; cli.app(standalone_mode=False); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code, "run", workspace, "--no-prefect"], capture_output=True, text=True, check=True
    )
    assert "Nothing to publish" in done.stdout
    assert not {"numpy", "polars", "prefect", "great_expectations"} & set(done.stdout.split())


def test_an_empty_inbox_gets_one_sentence(tmp_path):
    (tmp_path / "inbox").mkdir()
    with pytest.raises(WorkspaceError, match="inbox is empty; put your monitoring files in it"):
        run_pipeline(tmp_path)


def test_a_tensor_past_the_limit_is_refused_with_its_axis(workspace):
    before = measurements(workspace)
    configure(workspace, 'slot = "1s"')
    with pytest.raises(TooLargeError, match=r"time axis is the cause.*longer `slot`"):
        run_pipeline(workspace)
    assert_frame_equal(measurements(workspace), before)
