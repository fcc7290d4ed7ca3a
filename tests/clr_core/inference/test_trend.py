import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from clr_core.inference.trend import seasonal_trend

trial = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/trends.py"))["trial"]
YEARS, MONTHS = np.divmod(np.arange(180), 12)


def complete(slope, seed=0):
    return 5 + np.sin(MONTHS) + slope * YEARS + np.random.default_rng(seed).gamma(2, 0.4, 180)


@pytest.mark.parametrize("decimals", [1, 12])
def test_the_slope_of_complete_data_is_scipys(decimals):
    values = complete(0.05).round(decimals)
    trend = seasonal_trend(YEARS, MONTHS, values, values)
    assert trend.slope == pytest.approx(stats.mstats.sen_seasonal_slopes(values.reshape(-1, 12))[1], abs=1e-12)
    assert 0 < trend.lower < 0.05 < trend.upper
    assert trend.rising > 0.99
    mirrored = seasonal_trend(YEARS, MONTHS, -values, -values)
    assert mirrored == pytest.approx((-trend.slope, -trend.upper, -trend.lower, 1 - trend.rising))


@pytest.mark.parametrize("slope", [0.0, 0.08])
def test_intervals_cover_under_serial_correlation_gaps_and_a_falling_limit(slope):
    coverage, bias, substituted = trial(200, 12, 0.6, slope, False)
    assert 0.85 <= coverage <= 0.95
    assert abs(bias) < 0.01
    assert slope or substituted > 0.7  # the limit would have fooled the plain slope


def test_a_constant_has_no_trend_and_too_little_has_no_answer():
    ones = np.ones(180)
    assert seasonal_trend(YEARS, MONTHS, ones, ones) == (0, 0, 0, 0.5)
    assert seasonal_trend(YEARS, MONTHS, -np.inf * ones, ones) is None
    assert seasonal_trend(YEARS[:15], MONTHS[:15], ones[:15], ones[:15]) is None
