"""What an analyst would do without a model: draw a line between readings, or take the seasonal mean."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from aquafill.evaluation.scoring import Holdout
from clr_core.observations import BELOW, Floats

HARMONICS = (1, 2)
LEVEL_RIDGE, SEASON_RIDGE = 0.1, 3.0


def interpolation(holdout: Holdout) -> Floats:
    """A straight line between each series' readings: at the scored cells, on the scoring scale."""
    stations, _, slots = holdout.cells
    guesses = np.empty(holdout.size)
    for scored, series in _scored_columns(holdout):
        # Cells come sorted by station, so each station's are one run.
        for run in np.split(scored, np.flatnonzero(np.diff(stations[scored])) + 1):
            readings = series[stations[run[0]]]
            known = np.flatnonzero(~np.isnan(readings))
            guesses[run] = np.interp(slots[run], known, readings[known])
    return guesses


def seasonal_mean(holdout: Holdout) -> Floats:
    """Each series' level and two harmonics of each cycle, by ridge: at the scored cells, on the scoring scale."""
    stations, _, slots = holdout.cells
    basis = _harmonics(holdout.given.values.shape[2], holdout.given.periods)
    terms = basis.shape[1]
    products = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
    ridge = np.diag([LEVEL_RIDGE] + [SEASON_RIDGE] * (terms - 1))
    guesses = np.empty(holdout.size)
    for scored, series in _scored_columns(holdout):
        level = np.nanmean(series)
        gram = (~np.isnan(series) @ products).reshape(-1, terms, terms)
        weights = np.linalg.solve(gram + ridge, (np.nan_to_num(series - level) @ basis)[..., None])[..., 0]
        guesses[scored] = level + np.einsum("nt,nt->n", weights[stations[scored]], basis[slots[scored]])
    return guesses


def _harmonics(slots: int, periods: tuple[float, ...]) -> Floats:
    waves = [np.ones(slots)]
    for length in (period / harmonic for period in periods for harmonic in HARMONICS):
        if length >= 2:
            angles = 2 * np.pi * np.arange(slots) / length
            waves += [np.sin(angles), np.cos(angles)]
    return np.column_stack(waves)


def _scored_columns(holdout: Holdout) -> Iterator[tuple[NDArray[np.intp], Floats]]:
    """For each scored column: its places among the scored cells, and its station × slot readings on the scoring scale.

    Non-detects are at half their limit, as is the custom. Suspect readings are left out, as they are for the
    models, unless a series has no others.
    """
    given, columns = holdout.given, holdout.cells[1]
    order = np.argsort(columns, kind="stable")
    for scored in np.split(order, np.flatnonzero(np.diff(columns[order])) + 1) if holdout.size else ():
        column = int(columns[scored[0]])
        readings, suspect = given.values[:, column], given.suspect[:, column]
        readings = np.where((given.censoring[:, column] == BELOW) & (readings > 0), readings / 2, readings)
        readings[suspect & (~np.isnan(readings) & ~suspect).any(axis=1, keepdims=True)] = np.nan
        yield scored, holdout.scale.measure(readings, column)
