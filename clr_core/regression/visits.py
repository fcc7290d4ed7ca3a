"""What the series of one station tell each other: a visit that was high in sediment was high in phosphorus too."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from clr_core.observations import Floats
from clr_core.regression.series import Hints, Regression

SHRINKAGE = 6.0  # a correlation is pulled toward 0 as if by so many visits that showed none
MOST_INFORMANTS = 4
LARGEST_SCORE = 4.0
LEAST_EIGENVALUE = 0.05


def visit_hints(regressions: Sequence[Regression]) -> list[Hints]:
    """For each series, hints at the slots where others were measured and it was not.

    They come from how far each sample lies from what its series' other samples imply.
    """
    visits, scores = _misses(regressions)
    correlations = _correlations(scores)

    hints = []
    for number, own in enumerate(regressions):
        missed = np.flatnonzero(~np.isin(visits, own.readings.slots))
        closest_first = np.argsort(-np.abs(correlations[number]), kind="stable")
        shifts, spreads = np.zeros(len(missed)), np.ones(len(missed))
        for at, visit in enumerate(missed):
            others = closest_first[~np.isnan(scores[closest_first, visit])][:MOST_INFORMANTS]
            slopes = np.linalg.solve(correlations[np.ix_(others, others)], correlations[number, others])
            shifts[at], spreads[at] = slopes @ scores[others, visit], np.sqrt(1 - slopes @ correlations[number, others])
        hints.append(Hints(visits[missed], shifts, spreads))
    return hints


def loadings(regressions: Sequence[Regression]) -> Floats:
    """For each series, the correlation of its errors with the one factor that the station's series share most."""
    if len(regressions) < 2:
        return np.zeros(len(regressions))
    sizes, directions = np.linalg.eigh(_correlations(_misses(regressions)[1]))
    return np.asarray(directions[:, -1] * np.sqrt(max(sizes[-1] - sizes[:-1].mean(), 0)))


def _misses(regressions: Sequence[Regression]) -> tuple[NDArray[np.intp], Floats]:
    """The slots of the visits, and series × visit: each sample's standard score given the others, or NaN."""
    visits = np.unique(np.concatenate([own.process.samples.slots for own in regressions]))
    scores = np.full((len(regressions), len(visits)), np.nan)
    for row, own in zip(scores, regressions, strict=True):
        (slots, values, sides), (means, deviations) = own.process.samples, own.left_out
        misses = ((own.process.scale.forward(values) - means) / deviations).clip(-LARGEST_SCORE, LARGEST_SCORE)
        row[np.searchsorted(visits, slots)] = np.where(sides == 0, misses, np.nan)
    return visits, scores


def _correlations(scores: Floats) -> Floats:
    """From the visits that each pair shares, made positive definite."""
    seen, filled = (~np.isnan(scores)).astype(np.float64), np.nan_to_num(scores)
    squares = filled**2 @ seen.T + SHRINKAGE
    correlations = filled @ filled.T / np.sqrt(squares * squares.T)
    np.fill_diagonal(correlations, 1)
    sizes, directions = np.linalg.eigh(correlations)
    mended = (directions * sizes.clip(LEAST_EIGENVALUE)) @ directions.T
    return np.asarray(mended / np.sqrt(np.outer(np.diag(mended), np.diag(mended))))
