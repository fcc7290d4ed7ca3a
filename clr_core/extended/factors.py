"""Station factors (S) and column factors (U), held as their inverses: rows that take readings to independent series."""

from dataclasses import dataclass

import numpy as np

from clr_core.observations import Floats

DAMPING = 0.8
LONGEST_STEP = 0.6
DECORRELATION = 0.05  # a nudge that also turns pairs of factors whose spectra are alike


@dataclass(frozen=True)
class Factors:
    """All that the sweeps learn.

    Attributes:
        stations: station factor × station.
        columns: column factor × column.
        deviations: station × column factor × column factor; how each station's own column factors differ.
        log_power: station factor × column factor × band; the spectrum of each pair.
    """

    stations: Floats
    columns: Floats
    deviations: Floats
    log_power: Floats

    def columns_by_station(self) -> Floats:
        """Station × column factor × column."""
        return self.columns + self.deviations @ self.columns


def mix_stations(matrix: Floats, array: Floats, out: Floats | None = None) -> Floats:
    """Multiply along the first axis."""
    flat = np.matmul(matrix, array.reshape(len(array), -1), out=None if out is None else out.reshape(len(out), -1))
    return flat.reshape(array.shape)


def products(left: Floats, right: Floats, axis: int) -> Floats:
    """The sums of products between the slices of two arrays along the station axis (0) or the column axis (1)."""
    if axis == 0:
        return left.reshape(len(left), -1) @ right.reshape(len(right), -1).T
    summed: Floats = (left @ right.mT).sum(0)
    return summed


def correlation(
    values: Floats, seen: Floats, axis: int, prior: float, shrink: float, assumed: Floats | float = 0
) -> Floats:
    """Along one axis, from pairwise moments; made positive definite, and shrunk toward independence.

    The `assumed` correlations count as `prior` readings.
    """
    squares = products(values * values, seen, axis).astype(np.float64) + prior
    pairwise = (products(values, values, axis) + prior * assumed) / np.sqrt(squares * squares.T)
    np.fill_diagonal(pairwise, 1)
    sizes, vectors = np.linalg.eigh(pairwise)
    definite = (vectors * sizes.clip(0)) @ vectors.T
    scale = np.sqrt(np.diag(definite))
    shrunk: Floats = (1 - shrink) * definite / scale / scale[:, None] + shrink * np.eye(len(scale))
    return shrunk


def principal_rows(matrix: Floats) -> Floats:
    """The rows that whiten a correlation matrix along its eigenvectors."""
    sizes, vectors = np.linalg.eigh(matrix)
    rows: Floats = (vectors / np.sqrt(sizes)).T.astype(np.float32)
    return rows


def turn(gradient: Floats, curvature: Floats, pace: float) -> Floats:
    """A damped Newton step toward factors that are uncorrelated at every frequency, as the matrix to multiply by."""
    step = curvature.T * gradient - gradient.T + DECORRELATION * gradient / curvature
    step /= np.maximum(curvature * curvature.T - 0.9, 0.01)
    np.fill_diagonal(step, 0)
    return (np.eye(len(step)) - pace * _damped(step)).astype(np.float32)


def deviation_step(deviations: Floats, gradient: Floats, curvature: Floats, prior: float) -> Floats:
    """The damped Newton step of every station's deviations, under a ridge that is `prior` times their curvature."""
    pull, stiffness = gradient - gradient.mean(0) + prior * curvature * deviations, curvature * (1 + prior)
    coupled = stiffness * stiffness.mT
    step = (stiffness.mT * pull - pull.mT) / np.maximum(coupled - 1, 0.05 * coupled)
    own = np.arange(step.shape[1])
    step[:, own, own] = pull[:, own, own] / (stiffness[:, own, own] + 1)
    return -_damped(step).astype(np.float32)


def _damped(step: Floats) -> Floats:
    """Shorten a step, or a stack of them, whose largest singular value is too long for the Newton model to hold."""
    probe = np.ones((*step.shape[:-1], 1), step.dtype)
    for _ in range(8):
        probe = step.mT @ (step @ (probe / (np.linalg.norm(probe, axis=-2, keepdims=True) + 1e-20)))
    length = np.sqrt(np.linalg.norm(probe, axis=-2, keepdims=True))
    damped: Floats = DAMPING * step / np.maximum(1, length / LONGEST_STEP)
    return damped
