"""The seasonal Sen slope of readings that may be censored, with an interval that allows for serial correlation.

Kendall's S counts the pairs of one season that rise, less those that fall. The slope is the one that leaves S at
zero once it is taken from the readings. A pair counts only if its order is certain, so a non-detect is never given a
value, and a limit that falls makes no trend (the estimator of Akritas, Theil and Sen).
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special
from scipy.linalg import lapack

from clr_core.observations import Floats

Integers = NDArray[np.int64]

FEWEST_PAIRS = 10
TAIL = 0.05
# The serial correlations that are weighed: from one reading to the next, and the share of the variance that has it.
CORRELATIONS = (0.0, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.88, 0.94)
SHARES = (0.2, 0.5, 0.8, 1.0)


class Trend(NamedTuple):
    """A slope per year, its 90% interval, and the probability of a rise. An end that the record cannot fix is NaN."""

    slope: float
    lower: float
    upper: float
    rising: float


def seasonal_trend(years: Integers, months: Integers, lows: Floats, highs: Floats) -> Trend | None:
    """The trend of at most one reading a month, in order of time; None if too few pairs can be compared.

    Each reading lies between its entries in `lows` and `highs`: equal for a measurement, and infinite on the open
    side of a limit.
    """
    first, second = np.nonzero(np.triu(months[:, None] == months, 1))
    apart = years[second] - years[first]
    least, most = (lows[second] - highs[first]) / apart, (highs[second] - lows[first]) / apart
    # As the slope grows past each of these, S falls by one.
    steps = np.sort(np.r_[least[np.isfinite(least)], most[np.isfinite(most)]])
    balance = int(np.isfinite(least).sum())
    if min(balance, len(steps) - balance) < FEWEST_PAIRS:
        return None

    def slope_at(statistic: float) -> float:
        place = balance - statistic - 0.5
        return float(np.interp(place, np.arange(len(steps)), steps, left=np.nan, right=np.nan))

    def signs(slope: float) -> Floats:
        return (least > slope).astype(np.float64) - (most < slope)

    def by_reading(of_pairs: Floats, turn: int) -> Floats:
        later, earlier = (np.bincount(ends, of_pairs, len(years)) for ends in (second, first))
        return np.asarray(later + turn * earlier, np.float64)

    slope = slope_at(0)
    orders = signs(slope)
    decided = float(np.sum(orders**2))
    # The variance of a U-statistic, which holds whatever the ties and however the limits change.
    variance = max(float(np.sum(by_reading(orders, 1) ** 2)) - decided, decided, 1.0)
    ranks = by_reading(orders, -1) / np.bincount(months)[months]
    weights, factors, freedom = _serial_factors(years * 12 + months, ranks, by_reading(np.ones(len(first)), -1))

    def share_below(statistic: float) -> float:
        return float(weights @ special.stdtr(freedom, statistic / np.sqrt(variance * factors)))

    reach = optimize.brentq(lambda size: share_below(-size) - TAIL, 0, 100 * np.sqrt(variance * factors.max()))
    return Trend(slope, slope_at(reach), slope_at(-reach), share_below(signs(0).sum()))


def _serial_factors(months: Integers, ranks: Floats, leverage: Floats) -> tuple[Floats, Floats, int]:
    """How likely each serial correlation is, the factor by which it raises the variance of S, and the freedom left.

    S is close to `leverage` · `ranks`. A record of some years tells its own correlation only roughly, and taking out a
    slope hides part of it, so each candidate is weighed by its restricted likelihood in place of choosing one.
    """
    seasons = months[:, None] % 12 == np.unique(months % 12)
    columns = np.column_stack([seasons, (months - months.mean()) / np.ptp(months), ranks])
    freedom = max(len(months) - columns.shape[1] + 1, 1)
    if not ranks.any():
        return np.ones(1), np.ones(1), freedom
    steps = np.diff(months) / np.median(np.diff(months))
    likelihoods, variances = [], []
    for correlation, share in product(CORRELATIONS, SHARES):
        # The process has a tridiagonal precision T, so with noise added the inverse is ((1 - share) T + share)⁻¹ T.
        decays = correlation**steps
        beside = -decays / (1 - decays**2)
        diagonal = 1 + np.r_[0, -beside * decays] + np.r_[-beside * decays, 0]
        pushed = diagonal[:, None] * columns
        pushed[1:] += beside[:, None] * columns[:-1]
        pushed[:-1] += beside[:, None] * columns[1:]
        pivots, _, solved, _ = lapack.dptsv((1 - share) * diagonal + share, (1 - share) * beside, pushed)
        roots = np.linalg.cholesky(columns.T @ solved + 1e-9 * np.eye(columns.shape[1])).diagonal()
        determinants = np.log(pivots).sum() + np.log1p(-(decays**2)).sum() + 2 * np.log(roots[:-1]).sum()
        likelihoods.append(-determinants / 2 - freedom * np.log(roots[-1]))
        spread = lapack.dptsv(diagonal, beside, leverage[:, None])[2][:, 0]
        variances.append(roots[-1] ** 2 * leverage @ ((1 - share) * leverage + share * spread))
    return special.softmax(likelihoods), np.array(variances) / variances[0], freedom
