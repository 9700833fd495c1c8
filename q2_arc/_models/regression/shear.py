"""Shears of Z's columns, which leave the likelihood as it is (Liu and Sabatti 2000).

Column j moves along others, and θ makes up for it:

    z_ij → z_ij + z_i′c,    θ_k → θ_k − θ_kj c.

The Jacobian is 1 and only the priors change, so c is Gaussian. If the column has the
prior precision R, and θ's log prior gains l′c − ½ c′D c, then

    c ~ N(Q⁻¹b, Q⁻¹),    Q = Z′R Z + D,    b = l − Z′R z_j.

For a factor, the subjects' means g are integrated out, and must be drawn again
afterwards: R = I − Σ_s 1_s 1_s′ / (n_s + 1 / κ_j). Under `CorrelatedEffects` the
moves act on its ``rows`` in place of Z, and the design's columns move too, with R = I.

The g of the groupings that wait are taken off f, and move as further rows of Z, whose
prior precision is 1 / κ_j.
"""

from typing import NamedTuple

import numpy as np

from q2_arc._models.regression.regression import (
    Regression,
    prior_quadratic,
    subject_sums,
)
from q2_arc._numerics.linalg.dense import (
    add_gram,
    add_multiple,
    copy,
    draw_gaussian,
    isolate,
)
from q2_arc._numerics.linalg.rows import every_row, full_gram, shear_column
from q2_arc._numerics.runtime.jit import kernel, leaf


class _Shear(NamedTuple):
    """Z′Z and the product of the shears so far; room for (Q, b), (l, D) and c."""

    gram: np.ndarray
    product: np.ndarray
    system: np.ndarray
    prior: np.ndarray
    c: np.ndarray


@kernel
def shear_columns(
    stream: np.ndarray,
    regression: Regression,
    rows: np.ndarray,
    between: np.ndarray,
    correlated: bool,
    waiting: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """Shear each column in turn, and return each factor's f′R f.

    ``waiting`` is what `Groupings.waiting_means` gives.
    """
    rank, size, width = regression.rank, regression.size, rows.shape[1]
    work = _Shear(
        gram=full_gram(rows, size),
        product=np.eye(width),
        system=np.empty((width, width)),
        prior=np.empty((2, width)),
        c=np.zeros(width),
    )
    squares = _shear_factors(stream, regression, work, rows, between, waiting)
    if correlated:
        # A design column moves along the later ones, where the samples' rows are 0.
        for j in range(rank + 1, size - 1):
            copy(work.system, work.gram)
            _draw(stream, regression, work, j, 0)
            _move(regression, work, j)
    copy(rows, np.dot(rows, work.product))
    return squares


@kernel
def _shear_factors(
    stream: np.ndarray,
    regression: Regression,
    work: _Shear,
    rows: np.ndarray,
    between: np.ndarray,
    waiting: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """Each factor moves along all the other columns."""
    size, sums = regression.size, subject_sums(regression, rows)
    counts, shares = np.zeros(sums.shape[0]), np.empty(sums.shape[0])
    for i in range(regression.subject.size):
        counts[regression.subject[i]] += 1.0
    everyone, squares = every_row(sums.shape[0]), np.empty(regression.rank)
    (means, precision), levels = waiting, every_row(waiting[0].shape[0])
    for j in range(regression.rank):
        for s in range(shares.size):
            shares[s] = -1.0 / (counts[s] + 1.0 / between[j])
        copy(work.system, work.gram)
        add_gram(work.system, sums, everyone, shares, size, size)
        add_gram(work.system, means, levels, precision[j], size, size)
        _draw(stream, regression, work, j, j)
        _move(regression, work, j)
        shear_column(sums, j, work.c)
        squares[j] = work.gram[j, j]
        for s in range(shares.size):
            squares[j] += shares[s] * sums[s, j] ** 2
        shear_column(means, j, work.c)
        for level in range(levels.size):
            squares[j] += precision[j, level] * means[level, j] ** 2
    return squares


@leaf
def _draw(
    stream: np.ndarray, regression: Regression, work: _Shear, j: int, first: int
) -> None:
    """Draw c, with entries ``first`` to j at zero, from a system that holds Z′R Z."""
    system, prior, size = work.system, work.prior, regression.size
    prior_quadratic(regression, j, prior)
    for other in range(size):
        system[other, size] = prior[0, other] - system[min(j, other), max(j, other)]
        system[other, other] += prior[1, other]
    for other in range(first, j + 1):
        isolate(system, size, other)
    draw_gaussian(stream, system, size, work.c)
    for other in range(first, j + 1):
        work.c[other] = 0.0


@leaf
def _move(regression: Regression, work: _Shear, j: int) -> None:
    """Apply c to θ and to Z′Z, and note it for the rows."""
    theta, gram, c = regression.theta, work.gram, work.c
    for k in range(theta.shape[0]):
        add_multiple(theta[k], -theta[k, j], c)
    shear_column(work.product, j, c)
    shear_column(gram, j, c)
    for other in range(regression.size):
        add_multiple(gram[j], c[other], gram[other])
