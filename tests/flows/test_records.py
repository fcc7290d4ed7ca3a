"""Small made-up records, each of a kind that the estimates once got wrong. `truth.csv` holds what was left out."""

import tarfile
from datetime import UTC, datetime
from pathlib import Path

import polars as pl
import pytest
from workspaces import configure, deliver, published

import aquafill
from aquafill.flows.pipeline import run_pipeline

RECORDS = Path(__file__).with_name("records")
ESTIMATED = pl.col("origin") == "imputed"


@pytest.fixture
def run(tmp_path):
    def run(name, settings="", change=lambda text: text, *, describe=False):
        for file in (RECORDS / name / "inbox").iterdir():
            deliver(tmp_path, file.name, change(file.read_text(encoding="utf-8")))
        configure(tmp_path, settings)
        summary = "\n".join(run_pipeline(tmp_path, describe=describe).lines())
        series = published(tmp_path, "series")
        return published(tmp_path).join(series, on=["station", "parameter"], maintain_order="left"), summary

    return run


def with_truth(rows, name, header):
    truth = pl.read_csv(RECORDS / name / "truth.csv", try_parse_dates=True)
    truth = truth.select(station="Station", time=pl.nth(1).cast(pl.Datetime("us", "UTC")), true=header)
    return rows.filter(parameter=header.split(" (")[0]).join(truth, on=["station", "time"])


def covered(rows):
    return rows.select(pl.col("true").is_between("lower", "upper").mean()).item()


def test_months_that_were_never_sampled_get_no_rows(run, tmp_path):
    rows, summary = run("summer-only", describe=True)
    assert set(rows["time"].dt.month()) == {5, 6, 7, 8, 9}
    said = "never sampled: October to April"
    assert said in summary
    assert said in (tmp_path / "published/current/report.html").read_text(encoding="utf-8")


def test_a_setting_brings_unsampled_months_back_with_wide_intervals(run):
    rows, summary = run("summer-only", "fill_unsampled_seasons = true")
    rows = rows.with_columns(pl.col("time").dt.offset_by("14d"))
    winters = with_truth(rows, "summer-only", "Water temperature (°C)")
    assert len(winters) == 196
    assert covered(winters) >= 0.8
    assert "never sampled" not in summary


def test_negative_series_are_filled_near_their_own_values(run):
    rows, _ = run("always-negative")
    beside = (pl.col("value").shift() + pl.col("value").shift(-1)) / 2
    gaps = rows.with_columns(level=beside).filter(ESTIMATED)
    assert len(gaps) == 24
    assert (gaps["value"] / gaps["level"]).is_between(0.8, 1.2).all()
    assert (gaps["upper"] < 0).all()
    assert set(gaps.filter(parameter="d2H")["kind"]) == {"negative"}


def test_a_gap_in_directions_is_filled_across_north(run):
    gaps = with_truth(run("wind")[0], "wind", "Wind direction (deg)")
    miss = (gaps["value"] - gaps["true"] + 180) % 360 - 180
    assert len(gaps) == 28
    assert miss.abs().max() < 30
    assert gaps["value"].is_between(0, 360).all()
    assert set(gaps["kind"]) == {"direction"}


def test_directions_are_averaged_across_north(run):
    days = run("wind", 'slot = "1d"')[0].filter(parameter="Wind direction")["value"]
    assert ((days < 30) | (days > 330)).all()


@pytest.mark.parametrize(("settings", "slots"), [("", 96), ('slot = "1h"', 24), ('slot = "1d"', 1)])
def test_rain_is_summed(run, settings, slots):
    rain = run("rain", settings)[0].filter(~ESTIMATED, parameter="Rainfall")
    assert (len(rain), rain["value"].sum(), set(rain["kind"])) == (slots, 16, {"amount"})


def test_rain_is_not_counted_again_on_finer_slots(run):
    rows, summary = run("rain", 'slot = "5m"')
    assert rows.filter(parameter="Rainfall")["mean"].sum() == 16
    assert "amounts that cover several slots" in summary


def test_a_running_total_never_falls(run):
    totals = run("rain-counter")[0].filter(parameter="Cumulative rainfall")
    known = pl.when(~ESTIMATED).then("value")
    assert len(totals.filter(ESTIMATED)) == 84
    assert totals["value"].is_sorted()
    assert totals.select((pl.col("lower") >= known.forward_fill()).all()).item()
    assert totals.select((pl.col("upper") <= known.backward_fill()).all()).item()
    assert covered(with_truth(totals, "rain-counter", "Cumulative rainfall (mm)")) >= 0.85


def test_the_night_is_dark(run):
    gaps = with_truth(run("night-light")[0], "night-light", "PAR (umol/m2/s)")
    night, day = gaps.filter(true=0), gaps.filter(pl.col("true") > 200)
    assert set(night.select("value", "lower", "upper", "mean").rows()) == {(0, 0, 0, 0)}
    assert day["value"].min() > 50
    assert covered(day) >= 0.8


def test_a_dry_stream_stays_dry(run):
    known = pl.when(~ESTIMATED).then("value")
    rows = run("dry-stream")[0].with_columns(ends=known.forward_fill() + known.backward_fill())
    gaps = with_truth(rows, "dry-stream", "Discharge (m3/s)")
    assert set(gaps.filter(true=0, ends=0)["value"]) == {0}
    assert gaps.filter(pl.col("true") > 0.3)["value"].min() > 0
    assert gaps["lower"].min() == 0


def test_an_estimated_part_never_passes_its_whole(run):
    rows, _ = run("part-and-whole")
    part, whole = (rows.filter(parameter=f"Phosphorus, {fraction}") for fraction in ("Dissolved", "Total"))
    both = part.join(whole, on=["station", "time"], suffix="_whole")
    both = both.filter(ESTIMATED | (pl.col("origin_whole") == "imputed"))
    assert len(both) > 80
    for figure in ("value", "lower", "upper", "mean"):
        assert (both[figure] <= both[f"{figure}_whole"]).all()


def test_a_drawn_part_stays_within_its_whole_whichever_is_asked_for(run, tmp_path):
    rows, _ = run("part-and-whole")
    assert set(rows["whole"]) == {None, "Phosphorus, Total"}
    drawn = aquafill.draws(tmp_path, 40)
    part, whole = (drawn.filter(parameter=f"Phosphorus, {fraction}") for fraction in ("Dissolved", "Total"))
    both = part.join(whole, on=["draw", "station", "time"], suffix="_whole")
    both = both.filter(ESTIMATED | (pl.col("origin_whole") == "imputed"))
    assert len(both) > 3000
    assert (both["value"] <= both["value_whole"]).all()
    for own in (part, whole):
        assert aquafill.draws(tmp_path, 40, parameter=own["parameter"][0]).equals(own)


@pytest.mark.parametrize(
    ("name", "slot", "count"), [("stamp-jitter", "15m", 400), ("ten-minutes", "10m", 36), ("clock-reset", "1h", 48)]
)
def test_each_reading_of_a_logger_has_a_slot_of_its_own(run, tmp_path, name, slot, count):
    rows, _ = run(name)
    assert rows.select("slot", "readings").rows() == [(slot, 1)] * count
    assert published(tmp_path, "quarantine")["time"].dt.year().to_list() == [2000, 2000] * (name == "clock-reset")


def test_sensor_faults_are_flagged_and_reported(run, tmp_path):
    rows, summary = run("sensor-faults")
    suspect = rows.filter(flag=3)
    assert set(suspect["origin"]) == {"measured"}
    assert published(tmp_path, "faults").select("station", "parameter", "fault", "start", "cells").rows() == [
        ("air", "SpCond", "out_of_water", datetime(2024, 1, 13, 12, tzinfo=UTC), 30),
        ("air", "Temp", "out_of_water", datetime(2024, 1, 13, 12, tzinfo=UTC), 30),
        ("drift", "SpCond", "step", datetime(2024, 1, 16, 2, tzinfo=UTC), 1),
    ]
    assert len(suspect) == 61
    assert "Out of the water: 60 cells" in summary
    assert "A step, as at a recalibration" in summary
    assert rows.filter(ESTIMATED, station="air", parameter="SpCond")["lower"].min() > 350


def test_an_older_workspace_keeps_its_slots_and_layers_until_it_is_asked(tmp_path):
    def night(hour=None):
        if hour:
            rows = (f"Lake,2024-06-01 {hour}:00,{depth},{22 - 2 * depth}\n" for depth in (0.5, 3, 4.5))
            deliver(tmp_path, f"{hour}.csv", "".join(["station,time,depth,Temp (°C)\n", *rows]))
        summary = "\n".join(run_pipeline(tmp_path, describe=False).lines())
        advice = 'depth_layers = "sampled"' in summary, 'slot = "auto"' in summary
        return published(tmp_path, "series").select("depth", "slot").rows(), advice

    with tarfile.open(RECORDS / "chain-1.tar.gz") as stored:
        stored.extractall(tmp_path, filter="tar")
    assert night(10) == night(11) == ([("0-1 m", "12m"), ("3-5 m", "12m")], (True, True))
    configure(tmp_path, 'slot = "auto"\ndepth_layers = "sampled"')
    asked = night()
    assert asked == ([("0.5 m", "10m"), ("3 m", "10m"), ("4.5 m", "10m")], (False, False))
    assert published(tmp_path)["readings"].sum() == 186
    configure(tmp_path, "")
    assert night() == asked
