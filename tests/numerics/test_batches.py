"""Triangles and batches in single precision, against NumPy in double."""

import numpy as np
import pytest

from q2_arc._numerics import batches, triangles
from q2_arc._numerics.simd import BATCH, padded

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
    batches.factorise(lower, batches.new_batch(size), height)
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
        (batches.forward_solve, root),
        (batches.back_solve, root.transpose(0, 2, 1)),
    ):
        x = np.array(b, np.float32)
        solve(lower, x)
        assert_close(x.T, np.linalg.solve(matrix, b.T[..., None])[..., 0])


def test_a_singular_matrix_is_given_the_least_pivot():
    lower = batches.new_batch(triangles.entries(2))
    batches.to_lanes(lower, triangles.as_triangles(np.ones((BATCH, 2, 2)), 2))
    batches.factorise(lower, np.full((2, BATCH), 0.25, np.float32), 2)
    assert_close(lower_half(lower, 2)[1, 1], np.full(BATCH, 1 / 0.5))


@pytest.mark.parametrize("shape", [(1, 5), (6, 1), (47, 13)])
def test_a_product_with_a_matrix_of_any_strides(shape):
    rng = np.random.default_rng(0)
    whole = rng.normal(size=(50, 50)).astype(np.float32)
    for matrix in (whole[: shape[0], : shape[1]], whole[: shape[1], : shape[0]].T):
        out, x = (rng.normal(size=(rows, BATCH)).astype(np.float32) for rows in shape)
        expected = out + matrix.astype(float) @ x
        batches.add_product(out, matrix, x)
        assert_close(out, expected)
