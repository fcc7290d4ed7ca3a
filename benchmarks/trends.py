"""Coverage of the 90% interval of a trend, on simulated monthly series.

    python benchmarks/trends.py [REPEATS]

Each series has seasons, serial correlation, scattered gaps, an outage, and a detection limit that falls twice.
`substituted` is the share of series in which the seasonal Sen slope falls when each non-detect is given its limit.
"""

import sys
from itertools import product

import numpy as np
from scipy import signal

from clr_core.inference.trend import seasonal_trend

LEVEL = 10.0
LIMITS = (9.8, 9.0, 8.0)  # in each third of the record; with no trend about 45%, 25% and 10% lie below


def simulate(rng, years, correlation, slope, skewed=False):
    """The arguments of `seasonal_trend` for one series."""
    months = np.arange(12 * years)
    noise = signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], rng.normal(size=len(months) + 100))[100:]
    noise = np.expm1(0.7 * noise) / 0.7 if skewed else noise
    values = LEVEL + 1.5 * np.sin(months * np.pi / 6) + slope * (months - months.mean()) / 12 + noise
    limits = np.repeat(LIMITS, len(months) // 3)
    outage = rng.integers(len(months) - 12)
    kept = (rng.random(len(months)) > 0.2) & ((months < outage) | (months >= outage + 12))
    lows, highs = np.where(values < limits, -np.inf, values), np.maximum(values, limits)
    return months[kept] // 12, months[kept] % 12, lows[kept], highs[kept]


def trial(repeats, years, correlation, slope, skewed):
    """The coverage, the mean error of the slope, and how often substitution finds a fall."""
    rng = np.random.default_rng([years, round(100 * correlation), round(100 * slope), skewed])
    series = [simulate(rng, years, correlation, slope, skewed) for _ in range(repeats)]
    found, lower, upper, _ = np.array([seasonal_trend(*one) for one in series]).T
    substituted = [seasonal_trend(year, month, highs, highs).slope < 0 for year, month, _, highs in series[:40]]
    return np.mean(~(lower > slope) & ~(upper < slope)), np.mean(found - slope), np.mean(substituted)


def main(repeats=400):
    print("years\tcorrelation\tskewed\tslope\tcoverage\tbias\tsubstituted")
    records = [(10, 0.0, False), (10, 0.5, True), (10, 0.8, False), (20, 0.3, False), (20, 0.6, True), (30, 0.8, False)]
    for (years, correlation, skewed), slope in product(records, (0.0, 0.08)):
        figures = trial(repeats, years, correlation, slope, skewed)
        print(years, correlation, skewed, slope, *(f"{figure:.3f}" for figure in figures), sep="\t", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
