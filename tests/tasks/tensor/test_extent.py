import numpy as np
import polars as pl
import pytest
from made_series import DAY, HOUR, MINUTE, START, series, showers, wander
from workspaces import deliver, published

from aquafill.flows.pipeline import run_pipeline
from aquafill.tasks.tensor.labelled import load_tensor

MONTH = pl.col("time").dt.month()


def box(made):
    return sum(load_tensor(block).observations.values.size for block in made.plan.blocks)


def test_a_season_that_another_station_sampled_gets_rows(planned):
    daily = series(wander(1000), DAY)
    summers = daily.filter(~MONTH.is_in([6, 7, 8]))
    made = planned(daily, summers.with_columns(station=pl.lit("B")), summers.with_columns(parameter=pl.lit("Nitrate")))
    assert made.series.select("station", "parameter", "rows").rows() == [
        ("A", "Nitrate", 1000 - 3 * 92),
        ("A", "Oxygen", 1000),
        ("B", "Oxygen", 1000),
    ]
    assert "never sampled: June to August (Nitrate)" in made.plan.findings[0]


@pytest.mark.parametrize(("days", "months"), [(300, [4, 5]), (300, [4, 5, 6]), (1000, [7, 8])])
def test_a_short_gap_is_filled_though_its_months_were_never_sampled(planned, days, months):
    assert planned(series(wander(days), DAY).filter(~MONTH.is_in(months))).series["rows"].item() == days


@pytest.mark.parametrize(("setting", "rows"), [("", 100), ("max_gap = 5", 80), ('max_gap = "2h"', 77)])
def test_max_gap_limits_the_gaps_that_are_filled(planned, setting, rows):
    values = wander(100)
    values[10:13] = values[50:70] = np.nan
    assert planned(series(values), settings=setting).series["rows"].item() == rows


def test_max_gap_shortens_the_horizon(planned):
    made = planned(series(wander(100)), series(wander(50), station="B"), settings="max_gap = 2")
    assert made.each("rows", by="station") == {"A": 100, "B": 52}


@pytest.mark.parametrize("step", [DAY, 7 * DAY, 30 * DAY])
def test_samples_before_and_after_a_logger_are_not_spread_and_cost_nothing(planned, step):
    before, after = (series(wander(30), step, start=start) for start in (START - 40 * step, START + 30 * DAY))
    made = planned(before, series(wander(900), 15 * MINUTE), after, series(wander(900), 15 * MINUTE, station="B"))
    assert made.each("rows", by="station") == {"A": 960, "B": 906}
    assert len(made.plan.blocks) == 1
    assert box(made) == 2 * 906


def test_lone_samples_outside_the_tensor_are_published(tmp_path):
    values = wander(300)
    values[100:104] = np.nan
    given = pl.concat([series([7.0, 7.5, 8.0], 30 * DAY, start=START - 100 * DAY), series(values, 10 * MINUTE)])
    deliver(tmp_path, "both.csv", given)
    run_pipeline(tmp_path)
    rows = published(tmp_path).with_columns(pl.col("time").dt.replace_time_zone(None))
    assert rows.filter(origin="measured").select("time", "value").equals(given.select("time", "value"))
    assert len(rows) == 303


def test_a_gauge_that_reports_only_its_tips_gets_no_estimates(planned):
    tips = series(showers(600), HOUR, "Rain", "mm").filter(pl.col("value") > 0)
    assert planned(tips).series["rows"].item() == len(tips)


def test_gaps_in_logged_rain_are_estimated(planned):
    rain = showers(600)
    rain[np.random.default_rng(1).choice(range(1, 599), 150)] = np.nan
    assert planned(series(rain, HOUR, "Rain", "mm")).series["rows"].item() == 600


def network(stations, parameters, days=400):
    return [
        series(wander(days), DAY, f"P{parameter}", station=f"S{station}")
        for station in stations
        for parameter in parameters
    ]


def test_one_old_sample_does_not_set_the_cost_of_the_rest(planned):
    old = series([9.0], parameter="P0", station="S0", start=START - 9000 * DAY)
    made = planned(old, *network(range(8), range(4)), settings='slot = "1d"')
    assert box(made) < 1.1 * (32 * 400 + 9000)


def test_programmes_that_share_nothing_are_fitted_apart_and_rare_parameters_too(planned):
    programmes = [network(range(at, at + 5), range(at, at + 5), 120) for at in range(0, 50, 5)]
    rare = [series([1.0], parameter=f"Species {at}", station=f"S{at % 50}") for at in range(200)]
    made = planned(*(table for programme in programmes for table in programme), *rare)
    common = made.series.filter(pl.col("parameter").str.starts_with("P"))
    assert box(made) < 400_000  # of 1.5 million
    assert common.group_by("station").agg(pl.col("block").n_unique())["block"].max() == 1
