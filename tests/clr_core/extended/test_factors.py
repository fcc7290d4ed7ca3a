import numpy as np
import pytest
from scipy import linalg

from clr_core.extended.factors import correlation, deviation_step, principal_rows, turn
from clr_core.extended.learning import Moments
from clr_core.extended.warm import relabel

RNG = np.random.default_rng(0)
COVARIANCE = np.cov(RNG.normal(size=(4, 4)) @ RNG.normal(size=(4, 50)))


def test_moments_are_the_gradients_of_the_dense_energy(tiny):
    moments = Moments.of(tiny.array, tiny.precision, tiny.bands, tiny.scratch)
    local = tiny.factors.columns_by_station().astype(float) @ tiny.array

    def energy(stations, columns):
        pairs = np.einsum("ai,ibk->abk", stations @ tiny.factors.stations, columns @ local).ravel()
        return pairs @ tiny.in_time @ pairs / 2

    def slopes(shape, moved):
        steps = np.eye(np.prod(shape)).reshape(-1, *shape) * 1e-4
        return np.reshape([(moved(step) - moved(-step)) / 2e-4 for step in steps], shape)

    by_station = slopes((3, 3), lambda step: energy(np.eye(3) + step, np.eye(2)))
    by_column = slopes((3, 2, 2), lambda step: energy(np.eye(3), np.eye(2) + step))
    np.testing.assert_allclose(moments.stations, by_station, atol=0.01)
    np.testing.assert_allclose(moments.columns, by_column, atol=0.01)
    np.testing.assert_allclose(moments.energy.sum(), np.sum((tiny.to_pairs @ tiny.array.ravel()) ** 2), rtol=1e-5)


@pytest.mark.parametrize("axis", [0, 1])
def test_with_no_gaps_the_first_factors_whiten_the_plain_correlation(axis):
    values = RNG.normal(size=(4, 3, 200)) + RNG.normal(size=200)
    rows = np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    values = np.moveaxis(rows.reshape(np.moveaxis(values, axis, 0).shape), 0, axis)
    factors = principal_rows(correlation(values, np.ones_like(values), axis, 0, 0))
    np.testing.assert_allclose(factors @ rows @ rows.T @ factors.T, np.eye(len(rows)), atol=1e-5)


def test_turns_unmix_sources_whose_spectra_differ():
    mixing, spectra = np.eye(3) + 0.3 * RNG.normal(size=(3, 3)), np.array([[4, 1, 0.2], [1, 1, 1], [0.2, 1, 4]])
    rows = np.eye(3)
    for _ in range(30):
        by_band = np.array([rows @ mixing @ np.diag(band) @ mixing.T @ rows.T for band in spectra.T])
        power = np.einsum("bii->ib", by_band)
        rows = turn(np.einsum("ib,bij->ij", 1 / power, by_band) / 3, (1 / power) @ power.T / 3, 1.0) @ rows
    found = np.abs(rows @ mixing)
    assert (np.sort(found, axis=1)[:, :2] < 1e-3 * found.max(1, keepdims=True)).all()


def test_a_deviation_step_is_the_dense_newton_step():
    deviations, gradient = 0.01 * RNG.normal(size=(2, 3, 2, 2))
    curvature, prior = RNG.uniform(1, 2, (3, 2, 2)), 0.5
    swap = np.eye(4)[[0, 2, 1, 3]]
    pull = gradient - gradient.mean(0) + prior * curvature * deviations
    hessian = linalg.block_diag(*[np.diag(each.ravel() * (1 + prior)) + swap for each in curvature])
    step = deviation_step(deviations, gradient, curvature, prior)
    np.testing.assert_allclose(step.ravel() / -0.8, np.linalg.solve(hessian, pull.ravel()), rtol=1e-4)


def test_a_new_label_gets_the_factor_that_whitens_it_with_the_rest():
    old = [3, 0, 2]
    rows, sources = relabel(principal_rows(COVARIANCE[np.ix_(old, old)]), np.array([1, -1, 2, 0]), COVARIANCE)
    np.testing.assert_allclose(rows @ COVARIANCE @ rows.T, np.eye(4), atol=1e-4)
    assert sources.tolist() == [0, 1, 2, -1]


def test_a_label_that_went_leaves_the_loadings_of_the_others_alone():
    before, places = principal_rows(COVARIANCE), np.array([3, 1])
    rows, sources = relabel(before, places, None)
    np.testing.assert_allclose(np.linalg.inv(rows), np.linalg.inv(before)[np.ix_(places, sources)], atol=1e-4)
