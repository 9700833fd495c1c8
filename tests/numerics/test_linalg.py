import numpy as np
import pytest

from q2_arc._numerics.linalg import dense as _linalg
from q2_arc._numerics.simd.vectors import padded

SIZES = [1, 3, 7, 8, 9, 16, 21, 33]


def padded_rows(rng, count, size):
    rows = np.zeros((count, padded(size + 1)))
    rows[:, :size] = rng.standard_normal((count, size))
    return rows


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("cells", [0, 1, 12, 13, 401])
def test_gram_and_projection_match_numpy(size, cells):
    rng = np.random.default_rng(size)
    rows, weights = padded_rows(rng, 500, size), rng.standard_normal(cells)
    index = rng.permutation(500)[:cells].astype(np.uint32)
    gram, vector = np.ones((rows.shape[1],) * 2), np.empty(rows.shape[1])
    _linalg.add_gram(gram, rows, index, weights, size, size)
    squares = _linalg.project(vector, rows, index, weights)
    expected = 1 + (rows[index].T * weights) @ rows[index]
    np.testing.assert_allclose(np.triu(gram), np.triu(expected), atol=1e-12)
    np.testing.assert_allclose(vector, weights @ rows[index], atol=1e-12)
    assert squares == pytest.approx(weights @ weights)

    _linalg.normal_equations(gram, rows, index, weights, size)
    design = rows[index, :size]
    expected = np.triu(design.T @ np.column_stack([design, weights]))
    np.testing.assert_allclose(np.triu(gram[:size, : size + 1]), expected, atol=1e-12)


@pytest.mark.parametrize("size", SIZES)
def test_cholesky_solves_the_system(size):
    rng = np.random.default_rng(size)
    rows, right = padded_rows(rng, 40, size), rng.standard_normal(size)
    system = rows.T @ rows
    precision = system[:size, :size].copy()
    system[:size, size] = right
    _linalg.cholesky(system, size, size + 1)
    solution = np.empty(size)
    _linalg.back_solve(system, size, system[:, size].copy(), solution)
    upper = np.triu(system[:size, :size])
    np.testing.assert_allclose(upper, np.linalg.cholesky(precision).T, atol=1e-12)
    np.testing.assert_allclose(solution, np.linalg.solve(precision, right))


def test_cholesky_survives_duplicate_columns():
    rows = padded_rows(np.random.default_rng(0), 40, 6)
    rows[:, 3] = rows[:, 1]
    system = rows.T @ rows
    _linalg.cholesky(system, 6, 7)
    assert np.isfinite(system).all()
    assert (np.diag(system)[:6] > 0).all()
