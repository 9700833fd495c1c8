import numpy as np
import pytest

from q2_arc._models.arc.abundance import shift
from q2_arc._models.regression.strata import find_strata, shift_prior
from q2_arc._numerics.runtime.threads import Crew
from tests.models.planting import Fault, trials
from tests.models.wide import RANK, SITE, Dense, assert_close, gaussian, wide

pytestmark = pytest.mark.slow


@trials(
    ["adaptive sites", "adaptive sites subjects groups tables"],
    Fault(shift._tally, "residual -= intercepts(regression, k, i)", "pass"),
    Fault(shift._tally, "weights[library] * residual", "weights[i] * residual"),
    Fault(shift._draw, "+= square", "+= 0.9 * square"),
    Fault(shift_prior, "add_multiple(linear, ", "add_multiple(linear, -"),
)
def test_every_stratum_of_a_wide_layer(trial):
    layer = wide("abundance", trial.options)
    dense, correlated, factors = Dense(layer), layer.correlated, layer.factors
    loadings, slopes = dense.theta[:, :RANK], correlated.slopes[:, :RANK].copy()
    weights = dense.present * dense.xi[:, None] / dense.sigma2
    for site in (1, 2, 0):
        step = np.linalg.lstsq(layer.design, 1.0 * (site == SITE), rcond=None)[0]
        own = np.resize(site == SITE, len(dense.r))
        rows = np.tile(loadings, (own.sum(), 1))
        weighted = rows.T * weights[own].ravel()
        residuals = (dense.r[:, None] * dense.y - dense.eta())[own].ravel()
        precision = weighted @ rows + correlated.precision @ step**2 * np.eye(RANK)
        linear = weighted @ residuals - correlated.precision * step @ slopes
        c = gaussian(precision, linear, dense.stream.normal(RANK))
        slopes += np.outer(step, c)
        dense.z[own, :RANK] += c
    with trial.running():
        layer.shift(Crew(), find_strata(layer.design)[0])
        assert_close(correlated.slopes[:, :RANK], slopes)
        assert_close(Dense(layer).z, dense.z)
        assert_close(layer.factors, factors)


@pytest.mark.parametrize(("lacks", "count"), [("sites", 1), ("", 0)])
def test_only_a_covariate_whose_strata_lack_features_is_shifted(lacks, count):
    design = wide("abundance", "paper sites").design
    cells = wide("abundance", f"paper {lacks}").cells
    assert len(shift.lacking_strata(design, cells)) == count
