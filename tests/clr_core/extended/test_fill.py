import numpy as np
import pytest
from scipy import stats

from clr_core import ABOVE, BELOW
from clr_core.extended import truncated
from clr_core.extended.factors import Factors, principal_rows
from clr_core.extended.fill import Effort, Posterior, toss
from clr_core.extended.free_cells import GAP, MEASURED, SURPRISE, FreeCells, find_free_cells
from clr_core.extended.joint import JointPosterior, sensor_posterior
from clr_core.extended.precision import Precision, Scratch
from clr_core.extended.spectra import Bands, first_log_power

EXACT = Effort(1e-5, 500)


@pytest.fixture
def free(tiny):
    rng = np.random.default_rng(1)
    cells = np.flatnonzero(rng.random(tiny.array.size) < 0.4)
    weights = rng.choice([0, 0, 3], len(cells)).astype("f4")
    return FreeCells(cells, weights, rng.normal(size=len(cells)).astype("f4"))


def free_precision(tiny, free):
    return tiny.dense[np.ix_(free.cells, free.cells)] + np.diag(free.weights)


def test_the_precision_is_the_dense_one(tiny):
    product = tiny.precision.times(tiny.array, tiny.scratch)
    np.testing.assert_allclose(product.ravel(), tiny.dense @ tiny.array.ravel(), atol=1e-4)
    np.testing.assert_allclose(tiny.precision.diagonal, np.diag(tiny.dense)[15::30], rtol=1e-5)


@pytest.mark.parametrize("solver", [Posterior, JointPosterior])
def test_the_mean_is_the_dense_solution(tiny, free, solver):
    fixed = tiny.array.ravel().copy()
    fixed[free.cells] = 0
    pull = free.weights * free.targets - (tiny.dense @ fixed)[free.cells]
    fixed[free.cells] = np.linalg.solve(free_precision(tiny, free), pull)
    assert solver(tiny.precision, free, 30).move_to_mean(tiny.array, tiny.scratch, EXACT) <= EXACT.tolerance
    np.testing.assert_allclose(tiny.array.ravel(), fixed, atol=1e-3)


def test_draws_have_the_dense_covariance(tiny, free):
    posterior, rng, draws = Posterior(tiny.precision, free, 30), np.random.default_rng(0), []
    for _ in range(2000):
        posterior.move_to_draw(tiny.array, toss(rng, tiny.array.size), tiny.scratch, Effort(1e-3, 100))
        draws.append(tiny.array.take(free.cells))
    whitened = np.array(draws) @ np.linalg.cholesky(free_precision(tiny, free))
    np.testing.assert_allclose(np.cov(whitened.T), np.eye(len(free.cells)), atol=0.12)
    assert np.count_nonzero(tiny.array) == len(free.cells)


@pytest.mark.parametrize(("likeness", "solver"), [(0.999, JointPosterior), (0.3, Posterior)])
def test_columns_lost_together_are_solved_in_a_few_steps(likeness, solver):
    bands, shape = Bands(400, 16), (1, 3, 400)
    columns = principal_rows(likeness + (1 - likeness) * np.eye(3))
    log_power = np.tile(first_log_power(bands, 0.02), (1, 3, 1))
    precision = Precision(Factors(np.ones((1, 1), "f4"), columns, np.zeros((1, 3, 3), "f4"), log_power), bands)
    cells = np.flatnonzero(np.broadcast_to(np.arange(400) // 60 % 2, shape))
    posterior = sensor_posterior(precision, FreeCells(cells, *np.zeros((2, len(cells)), "f4")), 400)
    quick, exact = np.zeros((2, *shape), "f4")
    coins = toss(np.random.default_rng(0), quick.size)
    posterior.move_to_draw(quick, coins, Scratch(shape), Effort(0, 6))
    Posterior(precision, posterior.free, 400).move_to_draw(exact, coins, Scratch(shape), EXACT)
    assert type(posterior) is solver
    np.testing.assert_allclose(quick, exact, atol=0.03)


def test_the_preconditioner_is_exact_for_independent_series_of_two_lags(tiny, free):
    precision, kernel = tiny.precision, np.array([1, -1.2, 0.5], "f4")
    precision.stations[:], precision.columns[:] = np.eye(3), np.eye(2)
    precision._stations_back[:], precision._columns_back[:] = np.eye(3), np.eye(2)
    precision.kernels, precision.nearby[:] = np.tile(kernel, (6, 1)), np.correlate(kernel, kernel, "full")[2:]
    inner = (free.cells % 30 > 1) & (free.cells % 30 < 28)
    posterior = Posterior(precision, FreeCells(*(each[inner] for each in free)), 30)
    assert posterior.move_to_mean(tiny.array, tiny.scratch, Effort(0, 1)) < 1e-4


@pytest.mark.parametrize("solver", [Posterior, JointPosterior])
def test_what_a_draw_implies_is_the_dense_conditional_mean(tiny, free, solver):
    posterior, effort = solver(tiny.precision, free, 30), Effort(0, 3)
    coins, draw = toss(np.random.default_rng(0), tiny.array.size), np.zeros_like(tiny.array)
    posterior.move_to_draw(draw, coins, tiny.scratch, effort)
    expected = (draw.ravel() - tiny.dense @ draw.ravel() / tiny.precision.diagonal.repeat(30))[free.cells]
    np.testing.assert_allclose(posterior.implied_by_draw(coins, tiny.scratch, effort), expected, atol=1e-4)


def test_each_kind_of_cell_is_pulled_to_where_it_belongs():
    kinds = np.array([[[MEASURED, GAP, MEASURED, BELOW, ABOVE]]], np.int8)
    readings, fill = np.array([[[1.5, 0, 9, 0.8, 0.8]]], "f4"), np.ones(kinds.shape, "f4")
    cells, weights, targets = find_free_cells(readings, kinds, fill, np.zeros_like(fill), np.array([4], "f4"))
    # With no force on them, the other cells imply a mean of 1 and a deviation of 0.5.
    cut = stats.truncnorm([-np.inf, -0.4], [-0.4, np.inf], 1, 0.5)
    assert cells.tolist() == [1, 2, 3, 4]
    assert fill[0, 0, 0] == 1.5
    np.testing.assert_allclose((4 + weights * targets) / (4 + weights), [1, 1 + SURPRISE / 2, *cut.mean()], rtol=1e-5)
    np.testing.assert_allclose(1 / (4 + weights[2:]), cut.var(), rtol=1e-5)


@pytest.mark.parametrize("side", [BELOW, ABOVE])
def test_cut_normals_agree_with_scipy(side):
    limits = np.array([-30.0, -9, -2, 0, 1, 7, 12, 40])
    centres, deviations, sides = np.ones(8), np.full(8, 2.0), np.full(8, side, np.int8)
    ends = (-np.inf, (limits - 1) / 2) if side == BELOW else ((limits - 1) / 2, np.inf)
    reference = stats.truncnorm(*ends, 1, 2)
    means, variances = truncated.moments(centres, deviations, limits, sides)
    np.testing.assert_allclose(means, reference.mean(), atol=1e-3)
    np.testing.assert_allclose(variances, reference.var(), atol=1e-3)
