import numpy as np
import pytest
from planted import drift, miss, observe, planted
from scipy.ndimage import gaussian_filter1d
from threadpoolctl import threadpool_limits

from clr_core import CLR, Observations
from clr_core.extended import network, surroundings
from clr_core.extended.correction import Correction, Examples
from clr_core.extended.cross_validation import _more_examples
from clr_core.extended.free_cells import GAP
from clr_core.extended.network import GAIN, WORST_MISS
from clr_core.extended.surroundings import NO_READING, STATES, STEPS, Features
from clr_core.extended.trial_gaps import single_cells


def test_the_gradient_is_that_of_the_loss():
    rng = np.random.default_rng(0)
    layers = [rng.normal(size=shape).astype("f4") for shape in ((5, 4), (2, 4), (4, 3))]
    inputs, steps, misses, weights = (rng.normal(size=shape).astype("f4") for shape in ((30, 5), (30, 3), 30, 30))
    parameters, misses, weights = rng.integers(2, size=30), 3 * misses, np.abs(weights)

    def loss(nudged):
        off = np.abs(network.forward(*nudged, inputs, steps, parameters) - misses) * weights
        return np.where(off < WORST_MISS, off**2 / 2, WORST_MISS * (off - WORST_MISS / 2)).sum() / GAIN

    slopes = [np.empty_like(layer) for layer in layers]
    network._gradient(*layers, inputs, steps, parameters, misses, weights, np.arange(30), *slopes)
    for number, slope in enumerate(slopes):
        for place in np.ndindex(slope.shape):
            nudged = [layer.astype(float) for layer in layers]
            before = loss(nudged)
            nudged[number][place] += 1e-6
            assert (loss(nudged) - before) / 1e-6 == pytest.approx(slope[place], abs=2e-3)


def test_distances_are_those_of_a_plain_search():
    rng = np.random.default_rng(0)
    kinds = np.where(rng.random((12, 15)) < np.linspace(0.3, 1, 12)[:, None], GAP, 0).astype(np.int8)
    cells = np.flatnonzero(rng.random(kinds.size) < 0.6)
    expected = []
    for series, slot in zip(*np.divmod(cells, 15), strict=True):
        apart = np.flatnonzero(kinds[series] != GAP) - slot
        expected.append([min(side[side > 0], default=NO_READING) for side in (-apart, apart)])
    np.testing.assert_array_equal(surroundings._distances(kinds.ravel(), cells, 15).T, expected)


def examples(misses_of, count=12_000):
    rng = np.random.default_rng(0)
    steps, states, to_line = (rng.normal(size=shape).astype("f4") for shape in ((count, STEPS), (count, STATES), count))
    parameters = rng.integers(2, size=count)
    signal = misses_of(steps, states, to_line, parameters)
    misses, ones = signal + 0.5 * rng.normal(size=count), np.ones(count, "f4")
    short, stretches = rng.random(count) < 0.5, np.arange(count) * 24 // count
    found = Examples(steps, states, to_line, short, misses, ones, ones, parameters, stretches, ones > 0)
    with threadpool_limits(1):
        return found, signal, *Correction.fit(found, ("a", "b"), 0.0, 0)


def test_a_step_that_pays_only_in_some_states_is_learned():
    found, signal, stage, unseen = examples(lambda steps, states, *_: 0.5 * steps[:, 3] * np.sign(states[:, 0]))
    assert np.std(signal - unseen) < 0.75 * np.std(signal)
    features = Features(*found[:3], found.sizes, found.short)
    assert np.std(signal - stage.of(features, found.parameters, ("a", "b"))) < 0.75 * np.std(signal)
    assert not stage.of(features, found.parameters, ("new", "newer")).any()


def test_noise_teaches_nothing():
    *_, unseen = examples(lambda steps, *_: np.zeros(len(steps)))
    assert np.std(unseen) < 0.02


def test_only_the_parameter_that_follows_a_line_is_moved_onto_it():
    stage = examples(lambda steps, states, to_line, parameters: to_line * parameters)[2]
    np.testing.assert_allclose(stage.line, [0, 1], atol=0.05)


def test_storms_that_rise_at_once_and_fall_slowly_are_filled_better():
    rng, slots = np.random.default_rng(0), 6000
    pulses = rng.exponential(size=(2, 1, slots)) * (rng.random((2, 1, slots)) < 0.03)
    truth = np.apply_along_axis(np.convolve, 2, pulses, 0.9 ** np.arange(60))[..., :slots]
    truth = truth + 0.03 * rng.normal(size=truth.shape)
    data, plain = observe(truth, periods=()), CLR()
    plain.second_stage = False
    assert miss(CLR().fit(data).predict(), truth, ~data.seen) < 0.99 * miss(
        plain.fit(data).predict(), truth, ~data.seen
    )


def test_readings_that_are_hidden_from_the_finished_fit_are_not_given_away_by_the_gaps_around_them():
    rng, model = np.random.default_rng(0), CLR()
    truth = gaussian_filter1d(rng.normal(size=(1, 2, 20_000)), 6)
    model.second_stage = False
    estimates = model.fit(Observations.of(np.where(rng.random(truth.shape) < 0.8, np.nan, truth)))._estimates
    record, (found,) = estimates.record, _more_examples(estimates, 1, 0)
    hidden = single_cells(record, "round 0", 0)
    kinds, fill = np.where(hidden, np.int8(GAP), record.kinds), np.zeros_like(record.anomalies)
    for _ in range(4):
        estimates.fitting.settle(kinds, fill)
    blind = ((record.anomalies - fill) * record.season.spread)[hidden]
    assert np.std(found.misses * found.sizes) == pytest.approx(np.std(blind), rel=0.05)


def test_a_short_record_of_one_series_is_no_worse_than_a_line():
    truth = np.cumsum(drift(np.random.default_rng(0), (1, 1, 400), 0.0), axis=2)
    data = observe(truth, periods=())
    seen = np.flatnonzero(data.seen)
    line = np.interp(np.arange(400), seen, truth[0, 0, seen])
    assert miss(CLR().fit(data).predict(), truth, ~data.seen) < 1.02 * miss(line, truth, ~data.seen)


def test_held_out_estimates_never_saw_their_readings():
    noise = np.random.default_rng(0).normal(size=(6, 4, 150))
    held = CLR().fit(Observations.of(noise)).held_out_
    truth = noise.take(held.cells)
    assert np.std(held.value - truth) > 0.98 * np.std(truth)
    assert 0.87 < np.mean((held.lower <= truth) & (truth <= held.upper)) < 0.94


def test_a_refit_that_keeps_its_calibration_holds_nothing_out():
    data = observe(planted(4, 3, 120))
    assert CLR().fit(data).partial_fit(data).held_out_ is None
