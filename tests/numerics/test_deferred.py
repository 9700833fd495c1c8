import numpy as np
import pytest

from q2_arc._numerics.linalg import deferred
from q2_arc._numerics.simd.vectors import aligned_zeros, padded


@pytest.mark.parametrize("size", [3, 43, 77])
def test_waiting_updates_are_seen_at_once_and_made_in_the_end(size):
    rng, width = np.random.default_rng(1), padded(size)
    vectors = np.zeros((3 * deferred._MOST_WAITING + 5, width))
    vectors[:, :size] = rng.standard_normal((len(vectors), size))
    dense, upper, row = (
        vectors.T @ vectors,
        aligned_zeros(width, width),
        np.empty(width),
    )
    upper[:] = np.triu(dense) + np.tril(np.full_like(dense, 99.0), -1)
    matrix = deferred.new_deferred(upper)
    for vector in vectors:
        weight, value, k = *rng.standard_normal(2), rng.integers(size)
        deferred.add_outer(matrix, weight, vector)
        deferred.set_diagonal(matrix, k, value)
        dense += weight * np.outer(vector, vector)
        dense[k, k] = value
        np.testing.assert_allclose(matrix.diagonal, dense.diagonal(), atol=1e-10)
        for k in (0, size // 2, size - 1):
            deferred.read_row(matrix, k, row)
            np.testing.assert_allclose(row, dense[k], atol=1e-10)
    for _ in range(2):
        deferred.flush(matrix)
        np.testing.assert_allclose(np.triu(upper), np.triu(dense), atol=1e-10)
