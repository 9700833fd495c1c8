"""Triangles and batches in single precision, against NumPy in double."""

import os
import subprocess
import sys

import numpy as np
import pytest

from q2_arc._numerics.simd import batch_solves, batches, triangles
from q2_arc._numerics.simd.vectors import BATCH, MANY_REGISTERS, padded

pytestmark = pytest.mark.slow

# Between them they take every tile, and leave every remainder.
HEIGHTS = [1, 3, 8, 9, 14, 20, 27, 37, 45, 66, 85]


def lower_half(triangle, height):
    matrix = np.zeros((height, height, *triangle.shape[1:]))
    for i in range(height):
        matrix[i, : i + 1] = triangle[triangles.row_start(i) :][: i + 1]
    return matrix


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("count", [0, 1, 700])
@pytest.mark.parametrize("height", HEIGHTS)
def test_the_gram_matrix_of_chosen_rows(height, count):
    rng, width = np.random.default_rng(height), padded(height)
    rows, weights = rng.normal(size=(900, height)), rng.uniform(1, 2, 900)
    index = rng.permutation(900)[:count].astype(np.uint32)
    single = triangles.single_rows(rows, weights, width)
    gram, before = np.empty(triangles.entries(height), np.float32), rows.T @ rows
    triangles.set_multiple(gram, 0.5, triangles.as_triangles(before[None], height)[0])
    triangles.add_rows_gram(gram, height, single, index, triangles.new_portion(width))
    z = (rows * weights[:, None])[index]
    assert_close(lower_half(gram, height), np.tril(z.T @ z + 0.5 * before))


@pytest.mark.parametrize("with_y", [False, True])
@pytest.mark.parametrize("height", HEIGHTS[1:])
def test_the_last_columns_give_way_to_a_response_and_its_residual(height, with_y):
    rng, width = np.random.default_rng(height), padded(height) + 8
    rows, point = rng.normal(size=(900, width)), rng.normal(0, 0.1, width)
    index = rng.permutation(900)[:700].astype(np.uint32)
    x, y = rng.normal(size=(2, 700))
    gram = np.full(triangles.entries(height), np.nan, np.float32)
    given = rows.astype(np.float32), index, triangles.new_portion(width)
    last = point.astype(np.float32), x, y if with_y else None
    triangles.residual_gram(gram, height, *given, *last)
    z = rows[index, :height]
    z[:, -1] = x - rows[index] @ point
    if with_y:
        z[:, -2] = y
    assert_close(lower_half(gram, height), np.tril(z.T @ z))


@pytest.mark.parametrize("further", [0, 3])
@pytest.mark.parametrize("size", HEIGHTS)
def test_a_batch_of_factors_and_their_solutions(size, further):
    rng, height = np.random.default_rng(size), size + further
    z = rng.normal(size=(BATCH, 300, height))
    grams, lower = (
        z.transpose(0, 2, 1) @ z,
        batches.new_batch(triangles.entries(height)),
    )
    batches.to_lanes(lower, triangles.as_triangles(grams, height))
    batch_solves.factorise(lower, batches.new_batch(size), height)
    found, exact = (
        lower_half(lower, height).transpose(2, 0, 1),
        np.linalg.cholesky(grams),
    )
    found[:, range(size), range(size)] **= -1
    assert_close(found[:, :, :size], exact[:, :, :size])
    assert np.allclose(
        found[:, size:, size:], np.tril(grams[:, size:, size:]), atol=1e-3
    )

    root, b = exact[:, :size, :size], rng.normal(size=(size, BATCH))
    for solve, matrix in (
        (batch_solves.forward_solve, root),
        (batch_solves.back_solve, root.transpose(0, 2, 1)),
    ):
        x = np.array(b, np.float32)
        solve(lower, x)
        assert_close(x.T, np.linalg.solve(matrix, b.T[..., None])[..., 0])


def test_a_singular_matrix_is_given_the_least_pivot():
    lower = batches.new_batch(triangles.entries(2))
    batches.to_lanes(lower, triangles.as_triangles(np.ones((BATCH, 2, 2)), 2))
    batch_solves.factorise(lower, np.full((2, BATCH), 0.25, np.float32), 2)
    assert_close(lower_half(lower, 2)[1, 1], np.full(BATCH, 1 / 0.5))


def test_the_strain_shows_a_pivot_near_its_floor():
    lower, least = batches.new_batch(triangles.entries(3)), batches.new_batch(3)
    pivots = np.random.default_rng(0).uniform(1, 9, (3, BATCH))
    pivots[1, 5] = np.nan
    batch_solves.add_diagonal(lower, filled(pivots))
    batch_solves.scale_diagonal(least, 0.25, lower)
    np.testing.assert_allclose(least, pivots / 4, rtol=1e-6)
    least[:], strain = 0.5, np.empty(BATCH, np.float32)
    batch_solves.factorise(lower, least, 3)
    batch_solves.set_strain(strain, lower, least)
    expected = np.max(0.5 / pivots, axis=0)
    np.testing.assert_allclose(np.delete(strain, 5), np.delete(expected, 5), rtol=1e-5)
    assert not strain[5] < 0.99


def filled(values):
    batch = batches.new_batch(len(values))
    batch[:] = values
    return batch


@pytest.mark.parametrize("rows", [1, 47, 48, 131])
@pytest.mark.parametrize("columns", HEIGHTS)
def test_products_with_the_first_columns_of_a_matrix(rows, columns):
    rng = np.random.default_rng(0)
    whole = rng.normal(size=(rows, padded(columns + 3)))
    matrix, part = batches.as_matrix(whole), whole[:, :columns]
    mean, x = (filled(rng.normal(size=(count, BATCH))) for count in part.shape)
    expected = mean + part @ x
    batches.add_fitted(mean, matrix, x)
    assert_close(mean, expected)
    expected = x + part.T @ mean
    batches.add_product(x, matrix.rows, mean)
    assert_close(x, expected)


def test_lanes_are_laid_out_chosen_and_multiplied_apart():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(BATCH + 3, 7)).astype(np.float32)
    first, second = batches.in_batches(rows, np.float32)
    np.testing.assert_equal(
        np.vstack([first.T, second.T]), np.pad(rows, [(0, 13), (0, 0)])
    )

    sums = np.ones(BATCH)
    batches.add_inner(sums, -2.0, first[:5], second)
    exact = 1 - 2 * np.sum(first[:5].astype(float) * second[:5], axis=0)
    np.testing.assert_allclose(sums, exact, rtol=1e-14)

    taken = rng.random(BATCH) < 0.5
    expected = np.where(taken, second, first)
    batches.take_lanes(first, second, taken)
    np.testing.assert_equal(first, expected)


@pytest.mark.skipif(not MANY_REGISTERS, reason="the tests above took the narrow tiles")
def test_the_same_holds_with_the_tiles_of_avx2(tmp_path):
    narrow = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    environment = os.environ | narrow | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "1 skipped" in done.stdout
