import io
from dataclasses import replace

import numpy as np
import pytest
from planted import drift, miss, observe, part, planted

from clr_core import BELOW, CLR, ConvergenceError, Observations
from clr_core.extended import fitting, threads
from clr_core.extended.calibration import Calibration
from clr_core.extended.fill import Effort
from clr_core.extended.record import Record, validation_cells
from clr_core.extended.surroundings import Surroundings
from clr_core.extended.trial_gaps import trial_gaps
from clr_core.extended.uncertainty import uncertainty_of

TRUTH = planted()
DATA = observe(TRUTH)


def test_the_error_comes_near_the_planted_noise():
    assert miss(CLR().fit(DATA).predict(), TRUTH, ~DATA.seen) < 1.2 * 0.25


def test_a_tide_is_carried_through_a_gap():
    rng, slots = np.random.default_rng(0), np.arange(4000)
    truth = np.sin(slots * 2 * np.pi / 24.84) + 0.2 * drift(rng, (1, 1, 4000), 0.95)
    hidden = (slots % 200 >= 100) & (slots % 200 < 124)
    filled = CLR().fit(Observations.of(np.where(hidden, np.nan, truth), periods=(48,))).predict()
    assert miss(filled[0, 0], truth[0, 0], hidden) < 0.25


def test_intervals_widen_into_an_outage():
    values = drift(np.random.default_rng(0), (3, 1, 3000), 0.98)
    values[0, 0, 500] = values[0, 0, 1000:1100] = np.nan
    _, lower, upper = CLR().fit(values).predict_interval()
    width = (upper - lower)[0, 0]
    assert width[1050] > 2.5 * max(width[500], width[1000])


def test_the_standard_error_is_true_before_calibration_when_twins_are_lost_together():
    rng, slots = np.random.default_rng(0), np.arange(4000)
    truth = drift(rng, (1, 2, 4000), 0.995)[:, [0, 0, 0, 0, 1]] + 0.003 * rng.normal(size=(1, 5, 4000))
    hidden = np.zeros(truth.shape, bool)
    hidden[:, :4, (slots % 200 >= 100) & (slots % 200 < 140)] = True
    record = Record(Observations.of(np.where(hidden, np.nan, truth)), 1.0)
    fit, cells = fitting.Fitting.cold(record, 6, 0, 1.0), np.flatnonzero(hidden)
    posterior = fit.settle(record.kinds, fit.fill)
    uncertainty = uncertainty_of(Surroundings(fit, record.kinds, fit.fill), posterior, cells, 0)
    misses = (record.to_anomalies(truth) - fit.fill).take(cells) / uncertainty.standard_errors
    assert 0.75 < misses.std() < 1.3


def test_an_unflagged_spike_does_not_spread():
    truth = 20 + drift(np.random.default_rng(0), (4, 2, 1500), 0.98)
    values = truth.copy()
    values[1, 0, 700], values[1, 0, [699, 702]] = 60, np.nan
    filled = CLR().fit(values).predict()
    assert filled[1, 0, 700] == 60
    np.testing.assert_allclose(filled[1, 0, [699, 702]], truth[1, 0, [699, 702]], atol=0.8)


def test_non_detects_beat_half_the_limit():
    truth = np.exp((TRUTH - 20) / 2)
    limits = np.quantile(truth, 0.4, axis=(0, 2), keepdims=True)
    below = truth < limits
    value, lower, upper = (
        CLR().fit(observe(np.maximum(truth, limits), 0, censoring=BELOW * below, floor=0)).predict_interval()
    )
    assert miss(value, truth, below) < 0.6 * miss(limits / 2, truth, below)
    assert 0.8 < np.mean(((lower <= truth) & (truth <= upper))[below]) < 0.97


def test_a_constant_series_is_filled_with_its_value():
    truth = TRUTH.copy()
    truth[3, 2] = 20.1
    np.testing.assert_allclose(CLR().fit(observe(truth)).predict()[3, 2], 20.1, rtol=1e-6)


def test_many_stations_with_a_short_record_do_no_worse_than_their_means():
    truth = np.random.default_rng(0).normal(size=(80, 2, 20)) + np.arange(80)[:, None, None]
    data = observe(truth)
    plain = miss(np.nanmean(data.values, 2, keepdims=True), truth, ~data.seen)
    assert miss(CLR().fit(data).predict(), truth, ~data.seen) < 1.1 * plain


def test_intervals_stay_honest_where_the_factors_overfit():
    truth = planted(60, 3, 24, noise=0.6)
    data = observe(truth)
    _, lower, upper = CLR().fit(data).predict_interval()
    assert 0.86 < np.mean(((lower <= truth) & (truth <= upper))[~data.seen]) < 0.95


def test_two_years_of_warm_refits_do_not_drift():
    model = CLR().fit(part(DATA, slots=slice(0, 216)))
    for slots in range(217, 241):
        assert model.partial_fit(part(DATA, slots=slice(0, slots))).report_.warm
    assert miss(model.predict(), TRUTH, ~DATA.seen) < 1.01 * miss(CLR().fit(DATA).predict(), TRUTH, ~DATA.seen)


def test_a_warm_refit_takes_in_a_corrected_value():
    wrong = DATA.values.copy()
    wrong[:, 0, 50] += 2
    model, cold = CLR().fit(replace(DATA, values=wrong)), CLR().fit(DATA).predict()
    before = np.abs(model.predict() - cold)[..., 50][~DATA.seen[..., 50]].max()
    assert model.partial_fit(DATA).report_.warm
    assert np.abs(model.predict() - cold)[..., 50][~DATA.seen[..., 50]].max() < before / 3


def test_saving_changes_nothing_about_the_next_refit():
    model, file = CLR().fit(part(DATA, slots=slice(0, 239))), io.BytesIO()
    model.predict_interval()
    model.save(file)
    loaded = CLR.load(io.BytesIO(file.getvalue()))
    np.testing.assert_array_equal(
        loaded.partial_fit(DATA).predict_interval(), model.partial_fit(DATA).predict_interval()
    )


def test_the_number_of_cores_changes_nothing(monkeypatch):
    monkeypatch.setattr(threads, "worth", lambda cells: 5)
    several = CLR().fit(DATA).predict_interval()
    monkeypatch.setattr(threads, "worth", lambda cells: 1)
    np.testing.assert_array_equal(CLR().fit(DATA).predict_interval(), several)


def test_a_solve_that_does_not_converge_gives_no_result(monkeypatch):
    model = CLR().fit(DATA)
    monkeypatch.setattr(fitting, "FULL", Effort(1e-6, 1))
    with pytest.raises(ConvergenceError, match="did not converge"):
        model.partial_fit(DATA)
    with pytest.raises(RuntimeError, match="nothing to predict"):
        model.predict()


def test_validation_cells_stay_the_same_as_the_record_grows():
    earlier = part(DATA, stations=[5, 2, 3], slots=slice(17, 200))
    held = validation_cells(DATA, DATA.seen)
    assert 0.01 < held.sum() / DATA.seen.sum() < 0.03
    np.testing.assert_array_equal(validation_cells(earlier, earlier.seen), held[[5, 2, 3], :, 17:200])


def test_calibration_hides_gaps_like_the_records_own():
    missed = np.random.default_rng(0).random((8, 1, 240)) < 0.2
    record = Record(Observations.of(np.where(missed, np.nan, TRUTH)), 1.0)
    hidden = trial_gaps(record, "any")
    whole_visits = hidden.all(1).sum() * TRUTH.shape[1]
    assert whole_visits > 0.5 * hidden.sum() > 0


def test_copied_gaps_are_spread_over_a_sparse_record():
    sparse = np.random.default_rng(0).random(TRUTH.shape) < 0.7
    record = Record(Observations.of(np.where(sparse, np.nan, TRUTH)), 1.0)
    hidden, readings = (cells.reshape(8, -1, 24, 10).sum((1, 3)) for cells in (trial_gaps(record, "any"), record.used))
    assert np.mean(hidden > readings / 2) < 0.06


def test_a_hidden_outage_keeps_no_reading():
    record = Record(Observations.of(drift(np.random.default_rng(0), (8, 2, 6000), 0.98), periods=(96, 35_064)), 1.0)
    cells = np.flatnonzero(trial_gaps(record, "any"))
    assert np.bincount(np.cumsum(np.diff(cells) != 1)).max() >= 3 * 96


def test_calibration_finds_planted_quantiles():
    rng = np.random.default_rng(0)
    features = np.column_stack([np.ones(40_000), rng.normal(size=40_000)])
    columns = rng.integers(2, size=40_000)
    scale = np.exp(0.3 * features[:, 1]) * (1 + columns)
    names = np.array(["a", "b"])[columns]
    calibration = Calibration.fit(features, scale * rng.normal(size=40_000), np.ones(40_000), names, 10**6)
    np.testing.assert_allclose(calibration.reach(features, columns, ("a", "b")) / scale, 1.645, rtol=0.12)
