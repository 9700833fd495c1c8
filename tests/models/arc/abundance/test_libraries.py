import numpy as np
import pytest

from q2_arc._models.arc.abundance import libraries as _libraries
from q2_arc._models.arc.abundance.layer import MOMENTUM
from q2_arc._models.arc.abundance.libraries import update_libraries
from q2_arc._models.arc.abundance.radius import draw_radius, step_measured_radius
from q2_arc._numerics.runtime.threads import Crew
from tests.models.planting import Fault, trials
from tests.models.wide import (
    RANK,
    SAMPLES,
    TABLE_OF,
    Dense,
    assert_close,
    factors_given,
    gaussian,
    wide,
)

pytestmark = pytest.mark.slow


@trials(
    ["paper tables", "adaptive subjects groups load tables"],
    Fault(update_libraries, "+ moved[j] - old * v", "- old * v"),
    Fault(update_libraries, "each[c] = weight", "each[c] = libraries.weights[i]"),
    Fault(update_libraries, "regression.factor_means[i, j] + pull[j]", "pull[j]"),
    Fault(update_libraries, "system[j, rank] + moved[j]\n", "system[j, rank]\n"),
    Fault(_libraries._whiten, "+= effect *", "+= 0.9 * effect *"),
    Fault(_libraries._fill, "ec + e * c", "ec + x * c"),
)
def test_each_radius_given_the_others_and_then_the_factors(trial):
    layer = wide("abundance", trial.options)
    dense, measured = Dense(layer), layer._measured()
    loadings, eta = dense.theta[:, :RANK], dense.eta()[:SAMPLES]
    centre = eta + (dense.f0 - dense.z[:SAMPLES, :RANK]) @ loadings.T
    with trial.running():
        layer.update_samples(Crew())
        for i, replay in enumerate(dense.of_sample):
            own = slice(i, None, SAMPLES)
            y, r, cells = dense.y[own], dense.r[own].copy(), dense.present[own].any(0)
            precision = cells * dense.xi[own][TABLE_OF] / dense.sigma2
            before = np.linalg.solve(*factors_given(dense, i, r @ y, precision))
            covariance = loadings[cells] @ loadings[cells].T
            covariance += np.diag(1 / precision[cells])
            solved = np.linalg.solve(covariance, y[:, cells].T).T
            for t, load in enumerate(measured[own]):
                rest = (centre[i] - r @ y + r[t] * y[t])[cells]
                m = float(np.count_nonzero(y[t]))
                terms = replay.stream, m, solved[t] @ y[t, cells], solved[t] @ rest
                r[t] = (
                    draw_radius(*terms)
                    if np.isnan(load)
                    else step_measured_radius(*terms, r[t], load)
                )
            conditional = factors_given(dense, i, r @ y, precision)
            offset = dense.z[i, :RANK] - before
            factors = gaussian(*conditional, replay.normal(RANK), MOMENTUM, offset)
            assert_close(layer.radius[own], r)
            assert_close(layer.regression.scores[i, :RANK], factors)
        assert_close(layer.products.tolist(), Dense(layer).products().T)
