import numpy as np
import pytest
from scipy import signal

from clr_core.inference.cross import ABSENT, ESTIMATED, MEASURED, Mixer, white_noise
from clr_core.inference.serial import GapErrors, Variogram, anomalies


def test_gap_errors_have_the_correlation_of_the_dense_conditional():
    rng = np.random.default_rng(0)
    slots = np.sort(rng.choice(200, 90, replace=False))
    unknown = (rng.random(90) < 0.4) | (abs(slots - 100) < 20)
    variogram = Variogram(0.2, np.array([2.0, 30.0, 1e8]), np.array([0.5, 0.4, 1.0]))
    covariance = np.exp(-abs(slots - slots[:, None])[..., None] / variogram.memories) @ variogram.variances
    expected = np.linalg.inv(np.linalg.inv(covariance + 0.2 * np.eye(90))[np.ix_(unknown, unknown)])
    expected /= np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    walk = GapErrors(slots, unknown, variogram).walk(unknown.sum())
    root = np.vstack([walk(piece) for piece in np.array_split(np.eye(unknown.sum()), 4)])
    assert root @ root.T == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("memory", [0.0, 0.7, 0.995])
def test_the_variogram_finds_the_memory_under_seasons_and_gaps(memory):
    rng = np.random.default_rng(1)
    noise = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=20_000))
    slots = np.flatnonzero(rng.random(20_000) < 0.6)
    values = np.exp(noise + np.sin(np.arange(20_000) * np.pi / 6))[slots]
    nugget, memories, variances = Variogram.fit(slots, anomalies(slots, values, [12]))
    for lag in (1, 5):
        assert nugget + variances @ (1 - np.exp(-lag / memories)) == pytest.approx(1 - memory**lag, rel=0.35)


@pytest.mark.parametrize("values", [[], [1.0], [2.0, 2.0, 2.0], [1.0, 3.0]])
def test_a_series_with_next_to_no_readings_still_gets_standard_scores(values):
    slots, unknown = np.arange(20), np.arange(20) >= len(values)
    known = slots[~unknown]
    errors = GapErrors(slots, unknown, Variogram.fit(known, anomalies(known, np.array(values), [12])))
    assert (errors.walk(unknown.sum())(np.eye(unknown.sum())) ** 2).sum(1) == pytest.approx(1)


def test_estimates_err_together_only_in_what_no_measurement_tells():
    rng = np.random.default_rng(2)
    history = rng.normal(size=3000) + np.array([[0.5], [0.5], [0.05]]) * rng.normal(size=(3, 3000))
    history[rng.random(history.shape) < 0.2] = np.nan
    states = np.array([[ESTIMATED] * 2, [ESTIMATED] * 2, [ABSENT, MEASURED]], np.int8)
    keys, slots = np.repeat(np.arange(3, dtype=np.uint64) << np.uint64(40), 2), np.tile([0, 1], 3)
    noise = Mixer(history).mix(white_noise(keys, slots, range(4000)).reshape(3, 2, -1), states)
    assert noise.std(2) == pytest.approx(1, abs=0.04)
    assert np.corrcoef(noise[:2, 0])[0, 1] == pytest.approx(0.8, abs=0.04)
    assert np.corrcoef(noise[:2, 1])[0, 1] == pytest.approx(0, abs=0.08)
