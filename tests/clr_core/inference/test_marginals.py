import numpy as np
import pytest
from scipy import special

from clr_core.inference.marginals import REACH, Marginals, heaviness_of
from clr_core.inference.rounding import Resolution
from clr_core.inference.zeros import expected_above_zero, mostly_zero

EVEN_SCORES = special.ndtri((np.arange(200_000) + 0.5) / 200_000)[None]
SHAPES = {
    "even": (8, 10, 12, -np.inf, np.inf),
    "skewed": (0.2, 1, 5, 0, np.inf),
    "wild": (1, 100, 10_000, 0, np.inf),
    "non-detect": (0.004, 0.015, 0.0195, 0, 0.02),
    "on the floor": (0, 0, 3, 0, np.inf),
    "on the ceiling": (80, 97, 100, 0, 100),
    "negative": (-30, -12, -5, -np.inf, 0),
    "certain": (4, 4, 4, 0, np.inf),
}


def one(*figures):
    return Marginals(*np.array(figures, float)[:, None])


@pytest.mark.parametrize("figures", SHAPES.values(), ids=SHAPES)
def test_a_distribution_keeps_its_interval_its_bounds_and_its_mean(figures):
    cell = one(*figures)
    assert cell.at(np.array([[-REACH, 0, REACH]]))[0] == pytest.approx(figures[:3])
    values = cell.at(EVEN_SCORES)[0]
    assert (np.diff(values) >= -1e-12).all()
    assert figures[3] <= values[0] <= values[-1] <= figures[4]
    assert cell.means()[0] == pytest.approx(values.mean(), abs=0.002 * (figures[2] - figures[0]) + 1e-12)


@pytest.mark.parametrize("skew", [0.2, 0.6, 1.0])
def test_a_log_normal_interval_gives_the_log_normal_mean(skew):
    cell = one(*np.exp(skew * np.array([-REACH, 0, REACH])), 0, np.inf)
    assert cell.means()[0] == pytest.approx(np.exp(skew**2 / 2), rel=0.03)


def test_a_steep_tail_does_not_run_away():
    assert one(*SHAPES["wild"]).means()[0] < 0.4 * 100 * np.exp((np.log(100) / REACH) ** 2 / 2)


def test_tails_are_as_heavy_as_the_series():
    rng = np.random.default_rng(0)
    assert heaviness_of(rng.normal(size=2000)) < 0.2 < 0.9 < heaviness_of(rng.standard_t(3, 2000))
    assert one(*SHAPES["even"]).at(EVEN_SCORES, 0).std() == pytest.approx(2 / REACH, rel=0.001)


def test_draws_are_rounded_like_the_readings():
    values = np.exp(np.random.default_rng(0).normal(3, 1.5, 500))
    two_digits = Resolution.of(np.array([float(f"{value:.2g}") for value in values]))
    assert two_digits.round(np.array([0.001234, 1.234, 12.34, 123.4])).tolist() == [0.001234, 1.2, 12, 120]
    assert Resolution.of(np.r_[0, values.round(1)]).round(np.array([0.01, 123.44])).tolist() == [0, 123.4]
    for readings in (values, values[:3].round(), values[:0]):
        assert Resolution.of(readings).round(np.array([12.3456789])).tolist() == [12.3456789]


@pytest.mark.parametrize(("upper", "mean"), [(12.0, 2.0), (1.0, 0.3), (0.0, 0.1), (0.0, 0.0)])
def test_an_estimate_that_is_mostly_zero_keeps_its_median_its_upper_end_and_its_mean(upper, mean):
    values = mostly_zero(EVEN_SCORES, np.array([upper]), np.array([mean]), 6.0)[0]
    assert np.quantile(values, [0.5, 0.95]) == pytest.approx([0, upper], abs=0.01)
    assert values.mean() == pytest.approx(mean, rel=0.01)


def test_the_mean_of_a_dry_day_is_that_of_gamma_rain():
    rng = np.random.default_rng(0)
    rain = (rng.random(200_000) < 0.3) * rng.gamma(0.8, 8, 200_000)
    assert expected_above_zero(np.array([-1.0]), np.quantile(rain, [0.95])) == pytest.approx(rain.mean(), rel=0.15)
