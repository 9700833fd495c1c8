import numpy as np
import pytest

from q2_arc._numerics.linalg import rows as _rows
from tests.numerics.test_linalg import SIZES, padded_rows


@pytest.mark.parametrize("size", SIZES)
def test_sums_over_rows_match_numpy(size):
    rng = np.random.default_rng(size)
    rows, weights = padded_rows(rng, 401, size), padded_rows(rng, 401, size)
    np.testing.assert_allclose(_rows.full_gram(rows, size), rows.T @ rows, atol=1e-11)

    group = rng.integers(5, size=390, dtype=np.uint32)
    sums = np.eye(6)[group].T @ rows[:390]
    np.testing.assert_allclose(_rows.group_sums(rows, group, 6), sums, atol=1e-11)

    moments, column = np.empty((2, rows.shape[1])), rows[:, size // 2]
    _rows.weighted_moments(moments, rows, weights, size // 2)
    expected = [column @ (weights * rows), column**2 @ weights]
    np.testing.assert_allclose(moments, expected, atol=1e-11)


@pytest.mark.parametrize("size", SIZES)
def test_changes_in_place_match_numpy(size):
    rng = np.random.default_rng(size)
    rows, left, right = (padded_rows(rng, count, size) for count in (50, 45, size))
    expected = rows.copy()
    expected[:45] -= left[:, :size] @ right
    expected[:, size - 1] += expected @ right[0]
    _rows.add_product(rows, -1.0, left, right)
    _rows.shear_column(rows, size - 1, right[0])
    np.testing.assert_allclose(rows, expected, atol=1e-11)


@pytest.mark.parametrize("stop", SIZES)
def test_products_over_any_range_of_columns(stop):
    rng = np.random.default_rng(stop)
    rows, vector = padded_rows(rng, 30, stop), rng.standard_normal(stop + 9)
    index, out = rng.permutation(30)[:13].astype(np.uint32), np.ones(13)
    for start in range(stop):
        _rows.partial_products(
            out, rows, index, vector, start, stop, _rows.new_mask(stop)
        )
        expected = rows[index, start:stop] @ vector[start:stop]
        np.testing.assert_allclose(out, expected, atol=1e-12)
