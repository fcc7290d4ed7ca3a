from dataclasses import replace

import numpy as np
from planted import drift, miss

from clr_core import CLR, Labels, Observations
from clr_core.extended.depths import between_depths
from clr_core.extended.unsampled import ignorance, sampled_phases

MONTHS = np.arange(180)
WINTER = MONTHS % 12 >= 6


def seasonal():
    rng = np.random.default_rng(0)
    cycles = rng.uniform(1.5, 4.5, (12, 2, 1)) * np.sin((MONTHS + 0.5 + rng.normal(0, 0.3, (12, 2, 1))) * np.pi / 6)
    return rng.normal(size=(12, 2, 1)) + cycles + 0.3 * rng.normal(size=cycles.shape)


def covered(truth, hidden):
    value, lower, upper = CLR().fit(Observations.of(np.where(hidden, np.nan, truth), periods=(12,))).predict_interval()
    return value, np.mean(((lower <= truth) & (truth <= upper))[hidden])


def test_winters_that_only_other_stations_sampled_are_estimated_from_them():
    truth = seasonal()
    hidden = np.broadcast_to(WINTER & (np.arange(12) % 2 == 0)[:, None, None], truth.shape)
    value, coverage = covered(truth, hidden)
    assert miss(value, truth, hidden) < 0.5 * miss(truth[..., ~WINTER].mean(2, keepdims=True), truth, hidden)
    assert coverage > 0.85


def test_winters_that_nobody_sampled_get_intervals_as_wide_as_the_ignorance():
    truth = seasonal()
    assert covered(truth, np.broadcast_to(WINTER, truth.shape))[1] > 0.85


def test_samples_every_other_month_leave_no_season_unknown():
    used = np.array([[MONTHS % 2 == 0, ~WINTER]])
    alternate, summers = ignorance(sampled_phases(used, 0, (12,)))[0, 0, :, ::2]
    assert not alternate.any()
    assert not summers[:6].any()
    assert 0 < summers[6] == summers[11] < summers[8] == 1


def test_the_line_between_depths_leaves_each_one_out():
    values, depths = np.array([[0.0, 5, 99, 7, 1]]), np.array([0.0, 1, 2, 4, 5])
    line, likeness = between_depths(values, np.array([[True, True, False, True, False]]), depths)
    np.testing.assert_allclose(line[0], [5, 7 / 4, 5 + 2 / 3, 5, 7], atol=0.01)
    assert likeness[0, 2] > likeness[0, 4] > likeness[0, 3]


def test_a_depth_with_two_readings_is_filled_from_those_around_it():
    rng, depths = np.random.default_rng(0), np.arange(7.0)
    fading = np.exp(-depths / 4)[:, None]
    truth = 5 + fading * (10 + 8 * np.sin(MONTHS * np.pi / 6) + 2 * drift(rng, (2, 1, 180), 0.5))
    values, gaps = truth + 0.1 * rng.normal(size=truth.shape), np.zeros(truth.shape, bool)
    gaps[:, 3] = ~np.isin(MONTHS, [3, 15])
    labels = Labels(("a", "b"), tuple("0123456"), ("heat",) * 7, depths=tuple(depths))
    data = Observations.of(np.where(gaps, np.nan, values), labels=labels, periods=(12,))
    unordered = replace(data, labels=replace(labels, depths=()))
    assert miss(CLR().fit(data).predict(), truth, gaps) < 0.3 * miss(CLR().fit(unordered).predict(), truth, gaps)
