"""What the regression does for simulated rivers."""

import io
from dataclasses import replace

import numpy as np
import pytest
from rivers import FLOW, NITRATE, PHOSPHORUS, SOLIDS, YEAR, daily, observed, sampled

from clr_core import ABOVE, BELOW, DamagedModelError, Estimate, NewerModelError, Observations
from clr_core.base import HeldOut
from clr_core.links import Driver, Link
from clr_core.regression import network, regress, storage

TRUTH = daily()
DAYS = TRUTH.shape[1]
AT = (0, SOLIDS)


@pytest.fixture(scope="module")
def fitted():
    return regress(observed(sampled(TRUTH), limit=4))


def error(estimate, where=slice(None), column=SOLIDS):
    return np.sqrt(np.mean(np.log(estimate.value / TRUTH[column])[where] ** 2))


def coverage(estimate, where=slice(None)):
    return np.mean(((estimate.lower <= TRUTH[SOLIDS]) & (TRUTH[SOLIDS] <= estimate.upper))[where])


def estimate_of(data, column=SOLIDS):
    return regress(data).predictions[0, column][1]


def store(regressed, data, path):
    storage.save(file := io.BytesIO(), regressed.series, regressed.traces, data.labels)
    path.write_bytes(file.getvalue())
    return storage.Stored(path)


def test_flow_explains_the_days_between_samples(fitted):
    _, estimate, means = fitted.predictions[AT]
    slots = np.arange(15, DAYS, 30)
    line = np.exp(np.interp(np.arange(DAYS), slots, np.log(TRUTH[SOLIDS, slots])))
    assert error(estimate) < 0.6 * error(Estimate(line, line, line))
    assert 0.85 < coverage(estimate) < 0.95
    assert means @ TRUTH[FLOW] == pytest.approx(TRUTH[SOLIDS] @ TRUTH[FLOW], rel=0.2)
    assert means.sum() > 1.03 * estimate.value.sum()


def test_draws_agree_with_the_intervals_and_keep_the_readings(fitted):
    _, estimate, means = fitted.predictions[AT]
    draws, (slots, values, sides) = fitted.series[AT].draw(0, DAYS, 200, [1]), fitted.series[AT].readings
    free = estimate.lower < estimate.upper
    assert np.mean(((estimate.lower <= draws) & (draws <= estimate.upper))[:, free]) == pytest.approx(0.9, abs=0.015)
    assert draws.mean() == pytest.approx(means.mean(), rel=0.02)
    assert (draws[:, slots[sides == 0]] == values[sides == 0]).all()
    assert (means[slots[sides == 0]] == values[sides == 0]).all()
    beyond = draws[:, slots[sides != 0]]
    assert beyond.size
    assert 0 <= beyond.min() < beyond.max() <= 4
    assert beyond.mean() == pytest.approx(means[slots[sides != 0]].mean(), rel=0.03)


def test_a_draw_does_not_depend_on_how_much_is_asked_for(fitted):
    regression = fitted.series[AT]
    whole = regression.draw(0, DAYS, 5, [3])
    assert regression.draw(400, 900, 2, [3]) == pytest.approx(whole[:2, 400:900], rel=1e-4, abs=1e-4)
    assert regression.draw(400, 900, 2, [4]) != pytest.approx(whole[:2, 400:900], rel=0.1)


def test_non_detects_are_bounds_and_not_values():
    limit = np.quantile(TRUTH[SOLIDS], 0.6)
    data, low = observed(sampled(TRUTH), limit=limit), TRUTH[SOLIDS] < limit
    bounded, substituted = estimate_of(data), estimate_of(replace(data, censoring=0 * data.censoring))
    assert error(bounded, low) < 0.75 * error(substituted, low)
    assert coverage(bounded, low) > 0.85
    assert (bounded.upper[data.censoring[AT] != 0] <= limit).all()


def test_values_over_range_lie_above_their_limit():
    values, limit = sampled(TRUTH), np.quantile(TRUTH[SOLIDS], 0.85)
    over = values > np.array([np.inf, np.inf, limit, np.inf])[:, None]
    estimate = estimate_of(observed(np.where(over, limit, values), censoring=ABOVE * over))
    assert (estimate.lower[over[SOLIDS]] >= limit).all()
    assert np.median(estimate.value[over[SOLIDS]]) > 1.2 * limit


def test_a_gap_in_the_flow_widens_the_intervals_and_ties_draws_to_the_flow():
    values, gaps = sampled(TRUTH), (np.arange(DAYS) // 25) % 6 == 2
    values[FLOW, gaps] = np.nan
    regressed, unsampled = regress(observed(values)), np.isnan(values[SOLIDS])
    estimate = regressed.predictions[AT][1]
    widths = np.log(estimate.upper / estimate.lower)
    assert np.median(widths[gaps & unsampled]) > 1.3 * np.median(widths[~gaps & unsampled])
    assert coverage(estimate, gaps) > 0.84

    scores = np.random.default_rng(0).normal(size=(100, 100))
    draws = np.log(regressed.series[AT].draw(0, 100, 100, [0], scores).clip(0.1))
    assert np.corrcoef(draws[:, 62], scores[:, 62])[0, 1] > 0.4
    assert abs(np.corrcoef(draws[:, 30], scores[:, 30])[0, 1]) < 0.3


def test_another_sample_of_the_visit_tells_of_a_missing_one():
    values, missed = sampled(TRUTH), np.arange(15, DAYS, 90)
    values[PHOSPHORUS] = values[SOLIDS] / 200 * np.exp(np.random.default_rng(0).normal(0, 0.05, DAYS))
    values[SOLIDS, missed] = np.nan
    alone, together = estimate_of(observed(values)), estimate_of(observed(values, (SOLIDS, PHOSPHORUS)))
    assert error(together, missed) < 0.7 * error(alone, missed)
    assert ((together.upper / together.lower) < (alone.upper / alone.lower))[missed].all()


def test_a_driver_that_does_not_lead_has_to_earn_its_place():
    rng = np.random.default_rng(0)
    turbidity, junk = TRUTH[SOLIDS] * np.exp(rng.normal(0, 0.1, DAYS)), rng.normal(size=DAYS)
    offers = Driver("junk", junk, leading=False), Driver("turbidity", turbidity, leading=False)
    data = observed(sampled(TRUTH))

    def regressed(*drivers):
        return regress(replace(data, links=(Link(AT, drivers),)))

    assert not regressed(offers[0]).series
    assert regressed(*offers).series[AT].drivers == ("turbidity",)
    with_flow = regressed(Driver("flow", (0, FLOW)), *offers)
    assert with_flow.series[AT].drivers == ("flow", "turbidity")
    assert error(with_flow.predictions[AT][1]) < 0.15


def test_a_sensor_at_another_station_is_tried():
    values = np.stack([sampled(TRUTH), 1.5 * TRUTH])
    links = (Link((0, NITRATE), (Driver("flow", (0, FLOW)),)),)
    regressed = regress(Observations.of(values, periods=(YEAR,), links=links))
    assert error(regressed.predictions[0, NITRATE][1], column=NITRATE) < 0.03


@pytest.mark.parametrize(
    "kept",
    [
        pytest.param(np.random.default_rng(0).random(DAYS) < 0.3, id="three days in ten"),
        pytest.param(abs(np.arange(DAYS) - DAYS / 2) > 0.45 * DAYS, id="a sensor with an outage of years"),
        pytest.param(np.arange(DAYS) % 300 == 0, id="too few samples"),
    ],
)
def test_other_series_are_left_alone(kept):
    values = TRUTH.copy()
    values[SOLIDS, ~kept] = np.nan
    estimate = Estimate(*np.ones((3, 1, *values.shape)))
    assert regress(observed(values), estimate).overwrite(estimate) is estimate


@pytest.mark.parametrize("flow", [np.ones(DAYS), np.full(DAYS, np.nan), sampled(TRUTH[::-1])[3]])
def test_a_flow_that_says_nothing_between_samples_is_no_driver(flow):
    assert not regress(observed(np.vstack([flow, sampled(TRUTH)[1:]]))).series


def test_only_the_regressed_series_is_overwritten(fitted):
    estimate = Estimate(*np.full((3, 1, 4, DAYS), -1.0))
    for part in (*fitted.overwrite(estimate), fitted.overwrite_means(estimate.value.copy())):
        assert (part >= 0).all(axis=2).tolist() == [[False, False, True, False]]
    assert (estimate.value == -1).all()


def test_a_suspect_sample_is_kept_but_not_learned_from():
    values, suspect = sampled(TRUTH), np.zeros((1, 4, DAYS), bool)
    values[SOLIDS, 45], suspect[0, SOLIDS, 45] = 1e6, True
    data = observed(values, suspect=suspect)
    flagged, without = estimate_of(data), estimate_of(data.hiding(suspect))
    assert np.flatnonzero(flagged.value != without.value).tolist() == [45]
    assert flagged.value[45] == 1e6


@pytest.mark.parametrize(
    ("flow", "solids"),
    [
        pytest.param((TRUTH[FLOW] - 3).clip(0), TRUTH[SOLIDS], id="a stream that dries up"),
        pytest.param(TRUTH[FLOW] - 3, TRUTH[SOLIDS], id="a flow that reverses"),
        pytest.param(TRUTH[FLOW], (TRUTH[SOLIDS] - 12).clip(0), id="mostly zeros"),
        pytest.param(TRUTH[FLOW], 10 - TRUTH[SOLIDS], id="negative values"),
        pytest.param(TRUTH[FLOW] * 1e9, TRUTH[SOLIDS] * 1e-12, id="extreme units"),
        pytest.param(TRUTH[FLOW], 7 + np.log10(TRUTH[SOLIDS]).round(1), id="a narrow, rounded range"),
        pytest.param(TRUTH[FLOW], 3 * TRUTH[FLOW], id="a multiple of the flow"),
    ],
)
def test_odd_series_get_intervals_that_hold(flow, solids):
    floor = 0 if solids.min() >= 0 else -np.inf
    regressed = regress(observed(sampled(np.array([flow, flow, solids])), floor=floor))
    _, (value, lower, upper), means = regressed.predictions[AT]
    assert np.isfinite([value, lower, upper, means]).all()
    assert ((floor <= lower) & (lower <= value) & (value <= upper)).all()
    assert np.mean((lower <= solids) & (solids <= upper)) > 0.8
    assert np.corrcoef(value, solids)[0, 1] > 0.6


def test_zeros_that_are_given_as_bounds_keep_the_estimates_from_going_negative():
    values = sampled((TRUTH - 10).clip(0))
    values[FLOW] = TRUTH[FLOW]
    _, estimate, means = regress(observed(values, censoring=BELOW * (values == 0), floor=-np.inf)).predictions[AT]
    assert estimate.lower.min() == 0 <= means.min()
    assert np.mean((estimate.value == 0) == (TRUTH[SOLIDS] <= 10)) > 0.75


def test_a_stored_regression_draws_the_same(tmp_path):
    values = sampled(TRUTH)
    values[FLOW, 50:70] = values[SOLIDS, 75] = np.nan
    data = observed(values, (PHOSPHORUS, SOLIDS), limit=0.04)
    regressed = regress(data)
    again = store(regressed, data, tmp_path / "kept.npz").regression(("0", str(SOLIDS)))
    assert 75 in again.hints.slots
    assert again.draw(0, 200, 3, [0]) == pytest.approx(regressed.series[AT].draw(0, 200, 3, [0]))


def test_a_warm_fit_learns_again_only_when_the_samples_have_grown(tmp_path, monkeypatch):
    values, starts, learn = sampled(TRUTH), [], network.learn
    first = observed(values[:, :1900])
    earlier = store(regress(first), first, tmp_path / "kept.npz").learned
    monkeypatch.setattr(network, "learn", lambda *arguments: starts.append(arguments[-1]) or learn(*arguments))

    month = regress(observed(values[:, :1930]), earlier=earlier).series[AT]
    assert (starts, month.learned_from, len(month.readings.slots)) == ([], 63, 64)
    year = regress(observed(values), earlier=earlier)
    assert (starts, year.series[AT].learned_from) == ([earlier["0", str(SOLIDS)].hyper], 73)
    assert year.predictions[AT][1].value == pytest.approx(estimate_of(observed(values)).value, rel=0.1)


def test_damaged_and_newer_files_are_told_apart(fitted, tmp_path, monkeypatch):
    path = tmp_path / "kept.npz"
    store(fitted, observed(TRUTH), path)
    monkeypatch.setattr(storage, "FORMAT", 0)
    with pytest.raises(NewerModelError):
        storage.Stored(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(DamagedModelError):
        storage.Stored(path)


def test_hidden_samples_are_estimated_without_themselves():
    values = sampled(TRUTH)
    slots = np.flatnonzero(~np.isnan(values[SOLIDS]))[::-1]
    cells = np.r_[5, np.ravel_multi_index((0, SOLIDS, slots), (1, *values.shape))]
    unscored = np.where(np.arange(len(cells)) == 1, np.nan, -1.0)
    given = HeldOut(np.arange(len(cells)) % 6, cells, unscored, unscored, unscored)
    found = regress(observed(values)).overwrite_held_out(given, (1, *values.shape))
    assert found.value[0] == -1  # the flow is not regressed
    assert np.isnan(found.value[1])
    real = TRUTH[SOLIDS, slots[1:]]
    assert 0.15 < np.log(found.value[2:] / real).std() < 0.6 * np.log(real).std()
    assert 0.8 < np.mean((found.lower[2:] <= real) & (real <= found.upper[2:])) < 1
