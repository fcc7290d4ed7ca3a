"""The covariance of a sampled series between slots, as a sum of terms, with its gradient."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from clr_core.observations import Floats
from clr_core.regression.features import CLOCK, DAYS, LEVEL, OTHERS, PAST, SEASON, YEAR

PAST_WEIGHT = 0.1  # the variance of a slope on the driver's past, beside that of the slope on its level
PRIOR_SPREAD, SHIFT_SPREAD = 0.7, 1.5  # of the logarithm of a hyperparameter

# The prior median of each hyperparameter. Amplitudes are in standard deviations of the series.
AMPLITUDES = {"line": 0.3, "curve": 0.6, "season": 0.3, "both": 0.4, "trend": 0.2, "drift": 0.2, "memory": 0.3}
LENGTHS = {"level_length": 2.0, "season_length": 1.5, "past_length": 3.0, "slow_days": 8 * YEAR, "fast_days": 8.0}
# Storms carry more in one wet season than in the next. Monthly samples hardly show it, but a year's load does.
SPELLS = {"spell": 0.25, "spell_days": YEAR / 2}
MEDIANS = AMPLITUDES | LENGTHS | SPELLS | {"clock": 0.2, "noise": 0.25, "noise_by_level": 1.0, "shift": 0.2}


class Term(NamedTuple):
    """amplitude² × exp(-½ Σ (difference in a column / its length)² - days apart / fading), by hyperparameter names."""

    amplitude: str
    lengths: dict[str, tuple[int, ...]]
    fading: str | None = None


_LEVEL = {"level_length": (LEVEL,)}
_PAST, _SEASON = {"past_length": PAST}, {"season_length": SEASON}
TERMS = (
    Term("curve", {**_LEVEL, **_PAST}),
    Term("both", {**_LEVEL, **_PAST, **_SEASON}),
    Term("drift", {**_LEVEL}, "slow_days"),
    Term("spell", {**_LEVEL}, "spell_days"),
    Term("season", {**_SEASON}),
    Term("trend", {}, "slow_days"),
    Term("memory", {}, "fast_days"),
)


def prior(drivers: int) -> dict[str, float]:
    """The hyperparameters of a regression on so many drivers, at their prior medians."""
    others = {f"{name}_{number}": MEDIANS[name] for number in range(1, drivers) for name in ("line", "curve")}
    return MEDIANS | others


@dataclass(frozen=True)
class Kernel:
    """The covariance function, for rows of `Features.values`."""

    hyper: dict[str, float]

    @cached_property
    def others(self) -> range:
        """The numbers of the drivers after the first."""
        return range(1, 1 + (len(self.hyper) - len(MEDIANS)) // 2)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The stationary part."""
        return (*TERMS, *(Term(f"curve_{n}", {"level_length": (OTHERS + n - 1,)}) for n in self.others))

    @cached_property
    def slopes(self) -> dict[str, Floats]:
        """The linear part: for each amplitude, the prior variance that it gives to the slope on each column."""
        weights = {"line": {LEVEL: 1.0} | dict.fromkeys(PAST, PAST_WEIGHT), "clock": dict.fromkeys(CLOCK, 1.0)}
        weights |= {f"line_{n}": {OTHERS + n - 1: 1.0} for n in self.others}
        columns = range(OTHERS + len(self.others))
        return {
            name: self.hyper[name] ** 2 * np.array([own.get(column, 0.0) for column in columns])
            for name, own in weights.items()
        }

    @property
    def slope_variances(self) -> Floats:
        """For each column."""
        return np.asarray(np.sum(list(self.slopes.values()), axis=0))

    def between(self, rows: Floats, columns: Floats) -> Floats:
        """The covariance without the noise, in the precision of `rows`. The 1 is that of the series' level."""
        total = 1 + (rows * self.slope_variances.astype(rows.dtype)) @ columns.T.astype(rows.dtype)
        for _, values, _ in self._stationary(rows, columns.astype(rows.dtype)):
            total += values
        return np.asarray(total)

    def variance(self, rows: Floats) -> Floats:
        """The diagonal of `between`."""
        stationary = sum(self.hyper[term.amplitude] ** 2 for term in self.terms)
        return np.asarray(1 + stationary + rows**2 @ self.slope_variances)

    def noise(self, rows: Floats) -> Floats:
        """The variance that is a slot's own. It may grow or shrink with the level of the first driver."""
        return np.asarray(self.hyper["noise"] ** 2 * self.hyper["noise_by_level"] ** rows[:, LEVEL])

    def of_samples(self, rows: Floats, unsure: Floats) -> Floats:
        """The covariance of samples. Where their features have the variances `unsure`, they count as noisier."""
        return self.between(rows, rows) + np.diag(self.noise(rows) + unsure @ self.slope_variances)

    def gradient(self, rows: Floats, unsure: Floats, weights: Floats) -> dict[str, float]:
        """Of Σ weights × `of_samples`, by the logarithm of each hyperparameter."""
        result, diagonal = dict.fromkeys(self.hyper, 0.0), np.diag(weights)
        by_column = ((weights @ rows) * rows).sum(axis=0) + diagonal @ unsure
        for name, variances in self.slopes.items():
            result[name] = 2 * float(by_column @ variances)
        for term, values, exponents in self._stationary(rows, rows):
            values *= weights
            result[term.amplitude] = 2 * float(values.sum())
            for name, exponent in exponents.items():
                result[name] += (1 if name == term.fading else 2) * float(np.vdot(values, exponent))
        noise = diagonal * self.noise(rows)
        return result | {"noise": 2 * float(noise.sum()), "noise_by_level": float(noise @ rows[:, LEVEL])}

    def _stationary(self, rows: Floats, columns: Floats) -> Iterator[tuple[Term, Floats, dict[str, Floats]]]:
        """Each term's covariance, and the parts of its exponent by the hyperparameter that divides them."""
        apart = np.abs(rows[:, DAYS, None] - columns[:, DAYS])
        halved_squares: dict[tuple[int, ...], Floats] = {}
        for term in self.terms:
            exponents: dict[str, Floats] = {term.fading: apart / self.hyper[term.fading]} if term.fading else {}
            for name, own in term.lengths.items():
                if own not in halved_squares:
                    halved_squares[own] = _halved_squares(rows[:, own], columns[:, own], self.hyper[name])
                exponents[name] = halved_squares[own]
            values = np.full(apart.shape, 2 * np.log(self.hyper[term.amplitude]), apart.dtype)
            for exponent in exponents.values():
                values -= exponent
            # Arithmetic on numbers that have nearly underflowed is a hundred times slower.
            yield term, np.exp(np.maximum(values, -30, out=values), out=values), exponents


def _halved_squares(rows: Floats, columns: Floats, length: float) -> Floats:
    rows, columns = rows / length, columns / length
    left = np.column_stack([-rows, (rows**2).sum(axis=1) / 2, np.ones(len(rows), rows.dtype)])
    right = np.column_stack([columns, np.ones(len(columns), rows.dtype), (columns**2).sum(axis=1) / 2])
    return np.asarray(left @ right.T)
