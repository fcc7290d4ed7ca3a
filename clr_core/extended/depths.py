"""What the order of depths tells: a parameter's neighbouring depths are alike, however few readings they share."""

import numpy as np
from numpy.typing import NDArray

from clr_core.observations import Floats, Labels, Mask

LIKENESS = 0.9  # of two depths that are one usual step apart


def profiles(labels: Labels) -> list[tuple[NDArray[np.intp], Floats]]:
    """For each parameter at several depths: its columns from the top down, and their depths in usual steps."""
    if len(labels.depths) != len(labels.columns):
        return []
    metres, numbers = np.array(labels.depths, np.float64), labels.parameter_numbers
    found: list[tuple[NDArray[np.intp], Floats]] = []
    for number in np.unique(numbers):
        columns = np.flatnonzero((numbers == number) & np.isfinite(metres))
        columns = columns[np.argsort(metres[columns], kind="stable")]
        steps = np.diff(metres[columns])
        if steps.any():
            found.append((columns, metres[columns] / np.median(steps[steps > 0])))
    return found


def depth_correlation(labels: Labels) -> Floats:
    """Column × column; what to assume before any reading."""
    correlation = np.eye(len(labels.columns))
    for columns, depths in profiles(labels):
        correlation[np.ix_(columns, columns)] = LIKENESS ** np.abs(depths[:, None] - depths)
    return correlation


def between_depths(values: Floats, known: Mask, depths: Floats) -> tuple[Floats, Floats]:
    """For each depth (axis 1), the line between the nearest `known` ones above and below it, itself left out.

    Beyond the last known depth, that one's value holds. Also returns the line's likeness to the truth, from 0 to 1.
    """
    count = len(depths)
    places = np.arange(count).reshape(-1, *[1] * (values.ndim - 2))
    above, below = np.full(known.shape, -1), np.full(known.shape, count)
    above[:, 1:] = np.maximum.accumulate(np.where(known, places, -1), axis=1)[:, :-1]
    below[:, :-1] = np.minimum.accumulate(np.where(known, places, count)[:, ::-1], axis=1)[:, ::-1][:, 1:]
    up, down = (1 / (np.abs(np.r_[depths, np.inf][ends] - depths[places]) + 1e-3) for ends in (above, below))
    upper, lower = (np.take_along_axis(values, ends % count, axis=1) for ends in (above, below))
    nearness = up + down + 1e-9
    return (up * upper + down * lower) / nearness, LIKENESS ** (1 / nearness) * np.where(up * down > 0, 1, 0.5)
