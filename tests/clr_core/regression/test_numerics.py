"""Each fast piece of the regression against a slow one that follows its definition."""

import math
from dataclasses import replace

import numpy as np
import pytest
from rivers import FLOW, NITRATE, SOLIDS, daily
from scipy import optimize, stats

from clr_core import ABOVE, BELOW, Estimate
from clr_core.regression import process as process_module
from clr_core.regression.draws import NOISE_DAYS, Paths
from clr_core.regression.features import Features, Trace, autoregression
from clr_core.regression.kernel import Kernel
from clr_core.regression.learning import Objective
from clr_core.regression.posterior import Posterior
from clr_core.regression.process import Process
from clr_core.regression.samples import Samples, Scale

TRUTH = daily(2)
SLOTS = np.arange(5, 730, 18)
SAMPLES = Samples(SLOTS, TRUTH[SOLIDS, SLOTS], np.zeros(len(SLOTS), np.int8))
HYPER = {"line": 0.35, "curve": 0.255, "season": 0.3, "both": 0.23, "trend": 0.26, "drift": 0.105, "memory": 0.255}
HYPER |= {"level_length": 2.0, "season_length": 1.725, "past_length": 3.9, "slow_days": 2045.0, "fast_days": 6.8}
HYPER |= {"spell": 0.15, "spell_days": 210.0, "clock": 0.2, "noise": 0.2875, "noise_by_level": 1.3, "shift": 0.14}
HYPER |= {"line_1": 0.425, "curve_1": 0.3}


def features(gap=slice(0, 0), slot_days=1.0):
    flow = TRUTH[FLOW].copy()
    flow[gap] = np.nan
    return Features.of([Trace.of(flow), Trace.of(TRUTH[NITRATE])], slot_days)


def slow_covariance(a, b, slot_days=1.0):
    h, days = HYPER, abs(a[0] - b[0])
    level = math.exp(-0.5 * ((a[5] - b[5]) / h["level_length"]) ** 2)
    other = math.exp(-0.5 * ((a[10] - b[10]) / h["level_length"]) ** 2)
    past = math.exp(-0.5 * sum((a[6:10] - b[6:10]) ** 2) / h["past_length"] ** 2)
    season = math.exp(-2 * (math.sin(math.pi * days / 365.2425) / h["season_length"]) ** 2)
    slow, fast = math.exp(-days / h["slow_days"]), math.exp(-days / h["fast_days"])
    terms = {
        "line": a[5] * b[5] + 0.1 * a[6:10] @ b[6:10],
        "curve": level * past,
        "both": level * past * season,
        "drift": level * slow,
        "spell": level * math.exp(-abs(days) / h["spell_days"]),
        "season": season,
        "trend": slow,
        "memory": fast,
        "clock": math.cos(2 * math.pi * days) if slot_days < 0.5 else 1,
        "line_1": a[10] * b[10],
        "curve_1": other,
    }
    return 1 + sum(h[name] ** 2 * term for name, term in terms.items())


def slow_posterior(process, slots):
    """The mean and the whole covariance, from the textbook's formulas."""
    rows = process.features.values[np.r_[slots, SLOTS]]
    whole = np.array([[slow_covariance(a, b) for b in rows] for a in rows])
    whole += np.diag(HYPER["noise"] ** 2 * HYPER["noise_by_level"] ** rows[:, 5])
    n = len(slots)
    gain = np.linalg.solve(whole[n:, n:], whole[n:, :n]).T
    return gain @ process.scale.forward(SAMPLES.values), (whole[:n, :n] - gain @ whole[n:, :n]) * process.inflation


@pytest.mark.parametrize("slot_days", [1.0, 1 / 24])
def test_the_kernel_is_the_sum_of_its_terms(slot_days):
    rows, kernel = features(slot_days=slot_days).values[::61], Kernel(HYPER)
    expected = np.array([[slow_covariance(a, b, slot_days) for b in rows] for a in rows])
    assert kernel.between(rows, rows) == pytest.approx(expected)
    assert kernel.variance(rows) == pytest.approx(np.diag(expected))


@pytest.mark.parametrize("limit", [0, 8])
def test_the_gradient_agrees_with_differences(limit):
    samples = Samples(SLOTS, SAMPLES.values.clip(limit), (BELOW * (SAMPLES.values < limit)).astype(np.int8))
    objective = Objective(samples, features(gap=slice(100, 200)), 2)
    position = objective.position(HYPER)
    objective.settle_bounds(position)
    expected = optimize.approx_fprime(position, lambda at: objective(at)[0], 1e-6)
    assert objective(position)[1] == pytest.approx(expected, abs=2e-3)


def test_moments_are_those_of_the_conditional_normal():
    process, slots = Process(SAMPLES, features(), Kernel(HYPER)), np.arange(6, 23)
    means, covariance = slow_posterior(process, slots)
    moments = process.moments(6, 23)
    assert moments.means == pytest.approx(means)
    assert moments.deviations == pytest.approx(np.sqrt(np.diag(covariance)))


def test_left_out_samples_are_as_if_never_seen():
    process = Process(SAMPLES, features(), Kernel(HYPER))
    rows, targets = process.features.values[SLOTS], process.scale.forward(SAMPLES.values)
    covariance, others = process.kernel.of_samples(rows, 0 * rows), np.arange(len(SLOTS)) != 7
    gain = np.linalg.solve(covariance[np.ix_(others, others)], covariance[others, 7])
    means, deviations = process.left_out()
    assert means[7] == pytest.approx(gain @ targets[others])
    assert deviations[7] ** 2 == pytest.approx((covariance[7, 7] - gain @ covariance[others, 7]) * process.inflation)


def test_draws_have_the_posterior_covariance():
    process, slots = Process(SAMPLES, features(), Kernel(HYPER)), np.setdiff1d(np.arange(100, 190), SLOTS)
    noise, apart = np.sqrt(process.kernel.noise(process.features.values[slots])), np.abs(slots[:, None] - slots)
    lasting = np.outer(noise, noise) * np.exp(-apart / NOISE_DAYS) * (apart > 0) * process.inflation
    covariance = slow_posterior(process, slots)[1] + lasting
    errors = np.concatenate([Paths(process, 500, [seed]).errors(100, 190) for seed in range(4)])[:, slots - 100]
    assert errors.std(axis=0) == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.1)
    assert errors.sum(axis=1).std() == pytest.approx(np.sqrt(covariance.sum()), rel=0.06)
    assert covariance.sum() > 4 * np.trace(covariance)


def test_windows_of_a_long_record_agree_with_one_solve(monkeypatch):
    slots = np.arange(0, 730, 6)
    whole = Process(Samples(slots, TRUTH[SOLIDS, slots], np.zeros(len(slots), np.int8)), features(), Kernel(HYPER))
    expected = whole.moments(0, 730)
    monkeypatch.setattr(process_module, "WINDOW", 20)
    monkeypatch.setattr(process_module, "MARGIN", 30)
    parted = replace(whole)
    assert len(parted.windows) == 4
    assert max(len(window.slots) for window in parted.windows) < 100
    moments = parted.moments(0, 730)
    assert np.sqrt(np.mean(((moments.means - expected.means) / expected.deviations) ** 2)) < 0.2
    assert moments.deviations == pytest.approx(expected.deviations, rel=0.15)
    assert np.corrcoef(parted.left_out()[0], whole.left_out()[0])[0, 1] > 0.99
    assert np.mean(Paths(parted, 50, [0]).errors(0, 730)[:, 1::6] ** 2 / moments.variances[1::6]) == pytest.approx(
        1, 0.1
    )


def test_bounds_tell_what_rejection_sampling_finds():
    covariance = 0.8 ** np.abs(np.subtract.outer(*[np.arange(5)] * 2))
    sides, scaled = np.array([BELOW, BELOW, 0, ABOVE], np.int8), np.array([0.0, -0.3, 0.4, 0.5])
    posterior = Posterior.of(covariance[:4, :4], scaled, sides)
    gain = covariance[:, 2]
    draws = np.random.default_rng(0).multivariate_normal(0.4 * gain, covariance - np.outer(gain, gain), 200_000)
    kept = draws[(draws[:, 0] < 0) & (draws[:, 1] < -0.3) & (draws[:, 3] > 0.5)]
    assert covariance[:, :4] @ posterior.weights == pytest.approx(kept.mean(axis=0), abs=0.03)
    left = covariance - covariance[:, :4] @ posterior.precision @ covariance[:4]
    assert np.diag(left) == pytest.approx(kept.var(axis=0), abs=0.03)


def test_a_gap_in_a_driver_is_bridged_as_an_autoregression():
    values = TRUTH[FLOW].copy()
    values[:3] = values[300:320] = values[-5:] = np.nan
    trace, gaps = Trace.of(values), np.isnan(values)
    covariance = np.exp(-np.abs(np.subtract.outer(*[np.arange(730)] * 2)) / trace.memory)
    gain = np.linalg.solve(covariance[np.ix_(~gaps, ~gaps)], covariance[np.ix_(~gaps, gaps)]).T
    assert trace.levels[gaps] == pytest.approx(gain @ trace.levels[~gaps], abs=1e-5)
    assert trace.errors[gaps] ** 2 == pytest.approx(1 - np.diag(gain @ covariance[np.ix_(~gaps, gaps)]), abs=1e-5)
    assert not trace.errors[~gaps].any()


def test_another_models_estimate_of_a_driver_comes_before_the_bridge():
    values = TRUTH[FLOW].copy()
    values[300:320] = np.nan
    known = np.where(np.arange(730) < 310, TRUTH[FLOW], np.nan)
    bridged, told = Trace.of(values), Trace.of(values, Estimate(known, 0.95 * known, 1.05 * known))
    assert told.levels[300:310] == pytest.approx(Trace.of(TRUTH[FLOW]).levels[300:310], abs=0.1)
    assert (told.errors[300:310] < bridged.errors[300:310] / 3).all()
    assert (told.errors[310:320] == bridged.errors[310:320]).all()


@pytest.mark.parametrize("kept", [0.0, 0.3, 0.999])
def test_the_autoregression_follows_its_recurrence(kept):
    shocks, expected = stats.norm.rvs(size=300, random_state=0), [0.0]
    for shock in shocks:
        expected.append(kept * expected[-1] + shock)
    assert autoregression(shocks, kept) == pytest.approx(expected[1:], abs=1e-5)


@pytest.mark.parametrize("offset", [0, -20])
def test_the_scale_is_reversible_and_its_tail_is_straight(offset):
    scale = Scale.of(SAMPLES.values + offset, 0.2)
    values = np.r_[SAMPLES.values + offset, 3 * scale.top]
    assert scale.back(scale.forward(values)) == pytest.approx(values)
    assert np.diff(scale.back(np.array([8.0, 9.0, 10.0])), 2) == pytest.approx(0, abs=1e-9)
