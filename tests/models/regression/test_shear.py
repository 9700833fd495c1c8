import numpy as np
import pytest
from scipy import linalg

from q2_arc._models.regression import shear as _shear
from q2_arc._models.regression.regression import prior_quadratic
from tests.models.planting import Fault, trials
from tests.models.wide import RANK, SAMPLES, SIZE, Dense, assert_close, gaussian, wide

pytestmark = pytest.mark.slow


@trials(
    ["paper", "paper subjects", "adaptive subjects", "adaptive subjects groups"],
    Fault(_shear._shear_factors, "shear_column(means, j, work.c)", "pass"),
    Fault(_shear._shear_factors, "+= precision[j, level] *", "+="),
    Fault(_shear._shear_factors, "shear_column(sums, j, work.c)", "pass"),
    Fault(_shear._shear_factors, "1.0 / between[j]", "1.1 / between[j]"),
    Fault(_shear._move, "range(regression.size)", "range(regression.size // 8 * 8)"),
    Fault(_shear.shear_columns, "work, j, 0)", "work, j, j)"),
    Fault(prior_quadratic, "-= theta[k, column] * pull", "-= 0.0"),
)
def test_each_column_is_sheared_by_a_draw_from_its_gaussian(trial):
    layer = wide("abundance", trial.options)
    dense, regression, correlated = Dense(layer), layer.regression, layer.correlated
    rows = correlated.stack(regression) if correlated else regression.scores
    waiting = layer.groupings.waiting_means(RANK, rows.shape[1])
    # The waiting groupings' g are further rows, each with its grouping's κ.
    g = [np.pad(part.means, [(0, 0), (0, SIZE - RANK)]) for part in dense.waiting]
    kappa = [part.between for part in dense.waiting for _ in part.means]
    z, theta, squares = np.vstack([rows[:, :SIZE], *g]), dense.theta.copy(), []
    for j in [*range(RANK), *(range(RANK + 1, SIZE - 1) if correlated else [])]:
        free = np.arange(SIZE) != j if j < RANK else np.arange(SIZE) > j
        own = dense.factor_precision(j) if j < RANK else np.eye(SAMPLES)
        further = [1.0] * (len(rows) - SAMPLES) + [1 / k[j % RANK] for k in kappa]
        weights = linalg.block_diag(own, np.diag(further))
        precision = z.T @ weights @ z + np.diag(theta[:, j] ** 2 @ dense.pi)
        linear = theta[:, j] @ (dense.pi * (theta - dense.theta0))
        linear -= z.T @ weights @ z[:, j]
        normals = dense.stream.normal(SIZE)[free]
        c = gaussian(precision[free][:, free], linear[free], normals)
        z[:, j] += z[:, free] @ c
        theta[:, free] -= np.outer(theta[:, j], c)
        squares.append(z[:, j] @ weights @ z[:, j])
    with trial.running():
        given = (rows, dense.kappa, bool(correlated), waiting)
        found = _shear.shear_columns(layer.stream, regression, *given)
        assert_close(np.vstack([rows, waiting[0]])[:, :SIZE], z)
        assert_close(regression.theta[:, :SIZE], theta)
        assert_close(found, squares[:RANK])
        if correlated:
            correlated.unstack(regression)
        assert_close(Dense(layer).eta(), dense.eta())
