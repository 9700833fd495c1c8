import numpy as np
import pytest

from q2_arc._numerics.simd.combine import add_combination, aligned_rows
from q2_arc._numerics.simd.vectors import LANES


@pytest.mark.parametrize("count", [0, 1, 6])
@pytest.mark.parametrize("vectors", [1, 3, 4, 11])
def test_a_combination_of_the_first_rows_is_added(vectors, count):
    rng, width = np.random.default_rng(1), vectors * LANES
    rows, weights = aligned_rows(7, width), rng.standard_normal(7)
    rows[:], out = rng.standard_normal(rows.shape), rng.standard_normal((2, width))
    expected = out + np.outer([1, 0], weights[:count] @ rows[:count])
    add_combination(out[0], weights, rows, count)
    np.testing.assert_allclose(out, expected, atol=1e-12)
    assert rows.ctypes.data % (8 * LANES) == 0
