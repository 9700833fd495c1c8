"""The sweep operator against dense solves."""

import numpy as np

from q2_arc._numerics.linalg.pivots import (
    add_member,
    draw_members,
    new_pivots,
    remove_member,
)
from q2_arc._numerics.random.streams import new_streams
from q2_arc._numerics.simd.vectors import padded
from tests.models.wide import Replay, assert_close

SIZE = 43


def walk(steps):
    """C, h, the pivots and their members, after each of these random changes."""
    rng, pivots, count = np.random.default_rng(1), new_pivots(SIZE, padded(SIZE)), 0
    root = rng.standard_normal((SIZE, 2 * SIZE))
    matrix, linear = root @ root.T / SIZE, rng.standard_normal(SIZE)
    pivots.diagonal[:SIZE], pivots.linear[:SIZE] = matrix.diagonal(), linear
    # It fills up and empties before it wanders.
    for k in [*range(SIZE), *rng.permutation(SIZE), *rng.integers(SIZE, size=steps)]:
        if pivots.place[k] < 0:
            pivots.rows[count] = np.pad(matrix[k], (0, padded(SIZE) - SIZE))
            add_member(pivots, count, k)
            count += 1
        else:
            remove_member(pivots, count, k)
            count -= 1
        yield matrix, linear, pivots, pivots.members[:count]


def test_the_swept_rows_are_the_dense_ones_after_any_changes():
    for matrix, linear, pivots, members in walk(200):
        inverse = np.linalg.inv(matrix[np.ix_(members, members)])
        rows = inverse @ matrix[members]
        diagonal = matrix.diagonal() - np.sum(matrix[members] * rows, axis=0)
        rest = linear - linear[members] @ rows
        diagonal[members], rest[members] = (
            -inverse.diagonal(),
            inverse @ linear[members],
        )
        rows[:, members] = -inverse
        assert_close(pivots.diagonal[:SIZE], diagonal, 1e-10)
        assert_close(pivots.linear[:SIZE], rest, 1e-10)
        assert_close(pivots.rows[: len(members), :SIZE], rows, 1e-10)
        np.testing.assert_array_equal(pivots.place[members], range(len(members)))
        assert np.sum(pivots.place >= 0) == len(members)


def test_the_members_are_drawn_from_their_gaussian():
    *_, (matrix, linear, pivots, members) = walk(200)
    stream, drawn = new_streams(np.random.default_rng(2), 1)[0], np.empty(len(members))
    covariance = np.linalg.inv(matrix[np.ix_(members, members)])
    noise = np.linalg.cholesky(covariance) @ Replay(stream).normal(len(members))
    draw_members(stream, pivots, len(members), drawn)
    assert len(members) > 10
    assert_close(drawn, covariance @ linear[members] + noise, 1e-10)
    np.testing.assert_array_equal(pivots.place, -1)
