from dataclasses import replace

import numpy as np
import pytest

from aquafill.evaluation import baselines
from aquafill.evaluation.holdout import GAP_KINDS, HoldoutMasks, gap_lengths
from aquafill.evaluation.scoring import Holdout, ScoringScale
from clr_core import ABOVE, BELOW, Estimate, Observations


def whole(block):
    return replace(block.observations, values=np.nan_to_num(block.observations.values))


def series(values, hidden, **options):
    data = Observations.of(np.reshape(values, (1, 1, -1)), **options)
    scale = ScoringScale(np.zeros(1), np.ones(1), np.full(1, -np.inf))
    return Holdout.of(data, np.isin(np.arange(len(values)), hidden)[None, None], scale)


def test_gap_lengths_suit_the_slot_and_the_record():
    assert gap_lengths(30 * 86400, 400) == (12, 1)
    assert gap_lengths(1800, 17000) == (144, 12)
    assert gap_lengths(1800, 40) == (8, 8)


def test_each_kind_hides_its_share_of_readings_and_no_gap(block):
    data = block.observations
    hide = HoldoutMasks(data, block.slot_seconds, "")
    masks = [*map(hide.of_kind, GAP_KINDS), hide.mixed()]
    assert [mask[data.seen].mean() for mask in masks] == pytest.approx([0.2, 0.2, 0.2, 0.7, 0.15], abs=0.04)
    assert not np.any(masks & ~data.seen)


def test_an_outage_takes_all_depths_of_one_parameter_for_whole_years(block):
    hidden = HoldoutMasks(whole(block), block.slot_seconds, "").of_kind("outage")
    assert np.array_equal(hidden[:, 0], hidden[:, 1])
    assert not np.array_equal(hidden[:, 0], hidden[:, 2])
    for row in hidden.reshape(-1, 240):
        assert not (np.diff(np.flatnonzero(np.diff(row))) % 12).any()


def test_a_visit_takes_everything_at_one_station(block):
    hidden = HoldoutMasks(whole(block), block.slot_seconds, "").of_kind("visit")
    assert (hidden == hidden[:, :1]).all()
    assert not np.array_equal(hidden[0], hidden[1])


def test_gaps_follow_labels_and_salt(block):
    data = block.observations
    labels = replace(data.labels, stations=data.labels.stations[:2:-1], first_slot=507)
    cut = Observations.of(data.values[:2:-1, :, 7:200], labels=labels)
    hidden = HoldoutMasks(data, block.slot_seconds, "a").mixed()
    assert np.array_equal(HoldoutMasks(cut, block.slot_seconds, "a").mixed(), hidden[:2:-1, :, 7:200])
    assert (HoldoutMasks(data, block.slot_seconds, "b").mixed() & hidden).sum() < 0.3 * hidden.sum()


def test_the_scoring_scale_bends_skewed_parameters_and_skips_constant_or_mostly_censored_ones():
    values = np.random.default_rng(0).normal(size=(3, 4, 100))
    values[:, 1], values[:, 2] = np.exp(values[:, 1]), 4
    scale = ScoringScale.of(Observations.of(values, censoring=BELOW * (np.arange(100) < [[0], [40], [0], [60]])))
    assert (scale.knees > 0).tolist() == [False, True, False, False]
    assert np.isnan(scale.spreads).tolist() == [False, False, True, True]
    assert [scale.measure(values[:, column], column).std(ddof=1) for column in (0, 1)] == pytest.approx([1, 1])


def test_an_estimate_below_zero_is_scored_as_the_zero_that_is_published():
    flows = np.tile([0.0, 1, 2, 3], (1, 2, 10))
    data = Observations.of(flows, censoring=BELOW * (flows == 0) * [[1], [0]])
    holdout = Holdout.of(data, np.broadcast_to(np.arange(40) == 21, flows.shape))
    misses = holdout.squared_misses(holdout.pick(np.full(flows.shape, -4.0)))
    assert np.sqrt(misses) * holdout.scale.spreads == pytest.approx([1, 5])


def test_only_readings_inside_a_long_enough_series_are_scored():
    assert series(np.arange(20.0), [0, 5, 18, 19]).cells[2].tolist() == [5]
    assert series(np.arange(12.0), [5]).size == 0


def test_censored_readings_count_only_on_the_wrong_side_and_unfilled_ones_as_three():
    holdout = series(np.zeros(20), range(1, 7), censoring=[0, BELOW, BELOW, ABOVE, ABOVE] + [0] * 15)
    guesses = np.array([-2, 2, -2, 2, 0.5, np.nan])
    assert holdout.squared_misses(guesses).tolist() == [0, 4, 4, 0, 0.25, 9]
    value = np.pad(guesses, (1, 13))[None, None]
    assert holdout.covered(Estimate(value, value - 1, value + 1)).tolist() == [True, False, False, True, True, False]


def test_interpolation_passes_over_suspects_and_halves_limits():
    values = 2.0 * np.arange(20)
    values[4], values[11] = 1e6, 44
    holdout = series(values, [5, 6, 12], suspect=values == 1e6, censoring=BELOW * (values == 44))
    assert baselines.interpolation(holdout) == pytest.approx([10, 12, 24])


def test_baselines_match_a_series_by_series_reference(block):
    holdout = Holdout.of(block.observations, HoldoutMasks(block.observations, block.slot_seconds, "").mixed())
    lines, seasons, time = baselines.interpolation(holdout), baselines.seasonal_mean(holdout), np.arange(240)
    basis = np.column_stack([time * 0 + 1, *(wave(time * np.pi * n / 6) for n in (1, 2) for wave in (np.sin, np.cos))])
    for place in range(0, holdout.size, 37):
        station, column, slot = (axis[place] for axis in holdout.cells)
        readings = holdout.scale.measure(holdout.given.values[:, column], column)
        known, level = ~np.isnan(readings[station]), np.nanmean(readings)
        design = np.vstack([basis[known], np.diag(np.sqrt([0.1, 3, 3, 3, 3]))])
        weights = np.linalg.lstsq(design, np.r_[readings[station, known] - level, np.zeros(5)])[0]
        assert seasons[place] == pytest.approx(level + basis[slot] @ weights)
        assert lines[place] == pytest.approx(np.interp(slot, time[known], readings[station, known]))
