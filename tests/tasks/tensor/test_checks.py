import numpy as np
from planted import drift

from aquafill.tasks.tensor.checks import find_suspects

HALF_HOUR, MONTH = 1800.0, 2_629_800.0


def suspects(series, seconds, censored=False):
    values = np.asarray(series, float)[None, None]
    return np.flatnonzero(
        find_suspects(values, -np.broadcast_to(censored, values.shape).astype(np.int8), seconds)
    ).tolist()


def sensor():
    return np.round(15 + 2 * drift(np.random.default_rng(0), (2000,), 0.99), 2)


def test_an_ordinary_sensor_and_skewed_samples_pass():
    assert suspects(sensor(), HALF_HOUR) == []
    assert suspects(np.random.default_rng(0).lognormal(3, 1.5, 300).round(), MONTH) == []


def test_a_spike_is_suspect_and_a_step_is_not():
    series = sensor()
    series[500] += 8
    series[1200:] += 8
    assert suspects(series, HALF_HOUR) == [500]


def test_a_stuck_sensor_is_suspect_after_its_first_reading():
    series = sensor()
    series[301:360] = series[300]
    assert suspects(series, HALF_HOUR) == list(range(301, 360))


def test_repeats_at_a_coarse_resolution_are_not_a_flat_line():
    assert suspects(np.round(8 + 0.2 * np.sin(np.arange(2000) / 100), 1), HALF_HOUR) == []


def test_a_record_flood_with_a_recession_is_no_lone_extreme():
    flow = np.random.default_rng(0).lognormal(1, 0.5, 2000)
    flow[[300, 900]] = 600
    flow[901:903] = 30, 12
    assert suspects(flow, 86400.0) == [300]


def test_a_lone_extreme_sample_is_suspect_unless_censored():
    series = np.random.default_rng(0).uniform(1, 3, 100)
    series[40] = 900
    assert suspects(series, MONTH) == [40]
    assert suspects(series, MONTH, censored=series > 100) == []
