import tracemalloc
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from workspaces import deliver, monthly, published

import aquafill
from aquafill.analysis import imputations
from aquafill.errors import AquafillError
from aquafill.flows.pipeline import run_pipeline
from clr_core.inference import joint

CELL = ["station", "depth", "parameter", "unit", "time"]
VALUE = pl.col("value")


@pytest.fixture(scope="module")
def drawn(basin):
    return aquafill.draws(basin, 60, seed=1)


@pytest.fixture(scope="module")
def beside(basin, drawn):
    """Each drawn value beside its published row."""
    return drawn.join(published(basin), on=CELL, nulls_equal=True, suffix="_published", maintain_order="left")


def matrix(table, **names):
    """Draw × slot."""
    own = table.filter(**names)
    return own["value"].to_numpy().reshape(own["draw"].n_unique(), -1)


def test_each_draw_is_the_published_table_with_its_measurements(basin, drawn, beside):
    assert drawn.columns == ["draw", *CELL, "value", "origin"]
    assert_frame_equal(drawn.filter(draw=59).select(*CELL, "origin"), published(basin).select(*CELL, "origin"))
    measured = beside.filter(origin="measured")
    assert (measured["value"] == measured["value_published"]).all()
    assert drawn["value"].is_finite().all()


def test_limits_and_bounds_hold(beside):
    below = beside.filter(origin="below_limit")
    assert below["value"].n_unique() > 60
    assert below.select(((VALUE >= 0) & (pl.col("limit") > VALUE)).all()).item()
    assert beside.filter(pl.col("unit").is_in(["mg/L", "µg/L", "mm"]))["value"].min() >= 0
    assert beside.filter(parameter="Wind direction")["value"].is_between(0, 360, "left").all()


@pytest.mark.parametrize("parameter", ["Flow", "Suspended solids", "Nitrate"])
def test_draws_follow_the_published_intervals_and_means(beside, parameter):
    own = beside.filter(origin="imputed", parameter=parameter, station="Mill Bridge")
    assert 0.85 < own.select(VALUE.is_between("lower", "upper").mean()).item() < 0.94
    assert own["value"].mean() == pytest.approx(own["mean"].mean(), rel=0.12 if parameter == "Flow" else 0.03)


def test_rain_is_mostly_exactly_zero_and_its_gauge_never_falls_in_a_gap(beside):
    rain = beside.filter(origin="imputed", parameter="Rain")
    assert 0.55 < (rain["value"] == 0).mean() < 0.85
    assert rain["value"].mean() == pytest.approx(rain["mean"].mean(), rel=0.15)
    falls = np.diff(matrix(beside, parameter="Cumulative rain"), axis=1) < 0
    assert np.flatnonzero(falls.any(axis=0)).tolist() == [499]  # the day on which it was emptied


def test_errors_go_together_in_time_between_samples_and_with_the_flow(drawn):
    def likeness(first, second):
        first, second = (np.log(own.clip(1e-3)) - np.log(own.clip(1e-3)).mean(axis=0) for own in (first, second))
        return np.corrcoef(first.ravel(), second.ravel())[0, 1]

    river = drawn.filter(station="Mill Bridge")
    outage = river.filter(pl.col("time").dt.date().is_between(date(2018, 2, 5), date(2018, 3, 10)))
    flow = matrix(outage, parameter="Flow")
    assert likeness(flow[:, 1:], flow[:, :-1]) > 0.5
    assert likeness(flow, matrix(outage, parameter="Suspended solids")) > 0.4
    assert (
        likeness(*(matrix(river, parameter=name)[:, :700] for name in ("Suspended solids", "Total phosphorus"))) > 0.1
    )


def test_a_part_is_the_same_as_in_the_whole_and_the_seed_decides(basin, drawn, monkeypatch):
    monkeypatch.setattr(joint, "NOISE_AT_ONCE", 500)
    names = ["Rain", "Cumulative rain", "Nitrate", "Flow"]
    part = aquafill.draws(basin, 3, seed=1, parameter=names, since="2017-03-04", until=date(2018, 2, 20))
    days = pl.col("time").dt.date().is_between(date(2017, 3, 4), date(2018, 2, 20))
    whole = drawn.filter(pl.col("draw") < 3, pl.col("parameter").is_in(names), days)
    assert_frame_equal(part.drop("value"), whole.drop("value"))
    assert np.isclose(part["value"], whole["value"], rtol=1e-4).mean() > 0.999  # but for a tie in rounding
    other = aquafill.draws(basin, 3, seed=2, parameter="Flow")
    assert not other["value"].equals(drawn.filter(pl.col("draw") < 3, parameter="Flow")["value"])


def test_stations_err_together_only_where_none_was_visited(tmp_path):
    table = monthly(range(96), missing=0)
    month = pl.col("time").rank("dense")
    deliver(tmp_path, "all.csv", table.filter(month != 30, (month != 60) | (pl.col("station") == "C")))
    run_pipeline(tmp_path, describe=False)
    drawn = aquafill.draws(tmp_path, 300, parameter="Temperature")
    first, second = (matrix(drawn, station=name) for name in "AB")
    nowhere, elsewhere = (np.corrcoef(first[:, slot], second[:, slot])[0, 1] for slot in (29, 59))
    assert nowhere > 0.65 > elsewhere


def test_memory_follows_the_part(basin):
    def peak(**part):
        tracemalloc.start()
        aquafill.draws(basin, 400, station="Mast", **part)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(parameter="Rain", until="2016-01-31") < peak() / 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 0}, "`n` is wrong"),
        ({"seed": -1}, "`seed` is wrong"),
        ({"station": "Mil Bridge"}, 'did you mean "Mill Bridge"'),
        ({"station": "Mast", "parameter": "Zinc"}, "None of these stations"),
        ({"since": "2031-01-01"}, "start from 2016-01-01 to 2019-12-31"),
        ({"n": 100_000}, "lower `n`"),
    ],
)
def test_refusals(basin, options, message):
    assert 100_000 * len(published(basin)) > imputations.MOST_VALUES
    with pytest.raises(AquafillError, match=message):
        aquafill.draws(basin, **options)
