import numpy as np
import pytest
from planted import observe, planted
from scipy import stats

from clr_core import BELOW, Labels, Observations
from clr_core.extended.scaling import Scales, censored_normal
from clr_core.extended.season import SHARED_CYCLE_PRIOR, SeasonFit, find_periods


def test_only_a_skewed_parameter_is_bent_and_both_come_back():
    normal = np.random.default_rng(0).normal(size=(3, 2, 500))
    data = Observations.of(np.stack([7 + normal[:, 0], np.exp(2 * normal[:, 1])], axis=1))
    scales = Scales.estimate(data, data.seen)
    scaled = scales.forward(data.values)
    assert (scales.knees > 0).tolist() == [False, True]
    np.testing.assert_allclose(scaled.std((0, 2)), 1, atol=0.01)
    assert abs(stats.skew(scaled[:, 1], axis=None)) < 0.5
    np.testing.assert_allclose(scales.backward(scaled), data.values, rtol=1e-3)


def test_a_censored_normal_is_the_maximum_likelihood_one():
    truth = np.random.default_rng(0).normal(3, 2, 4000)
    sides = (truth > 6).astype(np.int8) - (truth < 2.5)
    expected = stats.norm.fit(
        stats.CensoredData(truth[sides == 0], left=[2.5] * sum(sides < 0), right=[6] * sum(sides > 0))
    )
    assert censored_normal(truth.clip(2.5, 6), sides, 1.0) == pytest.approx(expected, rel=2e-3)


def test_the_season_is_the_dense_hierarchical_ridge():
    data = observe(planted(3, 1, 60) - 20)
    season = SeasonFit(np.nan_to_num(data.values).astype("f4"), data.seen, data.censoring, (12,), data.labels)
    terms, prior = len(season.basis), np.diag(np.sqrt(season._prior[0]))
    # Unknowns: each station's coefficients, then the shared ones.
    rows = [np.kron(np.eye(4)[3], np.diag(np.sqrt([1e-3] + [SHARED_CYCLE_PRIOR] * (terms - 1))))]
    rows += [np.kron(np.eye(4)[station] - np.eye(4)[3], prior) for station in range(3)]
    rows += [np.kron(np.eye(4)[station], season.basis.T[data.seen[station, 0]]) for station in range(3)]
    expected = np.linalg.lstsq(np.vstack(rows), np.r_[np.zeros(4 * terms), data.values[data.seen]])[0]
    np.testing.assert_allclose(season.coefficients.ravel(), expected[:-terms], atol=1e-4)


def test_stations_are_pulled_together_only_as_far_as_their_cycles_agree():
    rng, angles = np.random.default_rng(0), np.arange(120) * np.pi / 6
    values = np.sin(angles + rng.uniform(0, 6, (20, 1, 1)) * np.array([[0], [1]])) + rng.normal(size=(20, 2, 120))
    season = SeasonFit(
        values.astype("f4"),
        np.ones(values.shape, bool),
        np.zeros(values.shape, np.int8),
        (12,),
        Labels.by_position(20, 2),
    )
    alike, unlike = season._prior[:, 1]
    assert alike > 10 * unlike


def test_non_detects_do_not_bias_the_level():
    truth = np.random.default_rng(0).normal(-0.3, 0.8, (4, 1, 500)).astype("f4")
    season = SeasonFit(
        truth.clip(-0.5),
        np.ones(truth.shape, bool),
        (BELOW * (truth < -0.5)).astype(np.int8),
        (),
        Labels.by_position(4, 1),
    )
    np.testing.assert_allclose(season.coefficients[..., 0], truth.mean(2), atol=0.05)
    np.testing.assert_allclose(season.spread, 0.8, atol=0.06)


def test_periods_come_from_the_record():
    noise = np.random.default_rng(0).normal(size=(3, 2, 400))
    seen = np.ones(noise.shape, bool)
    assert find_periods(noise, seen, ()) == ()
    assert find_periods(noise + np.sin(np.arange(400) * 2 * np.pi / 24.8), seen, ()) == pytest.approx([24.8], rel=0.01)
    assert find_periods(noise, seen, (48, 17532)) == (48,)
