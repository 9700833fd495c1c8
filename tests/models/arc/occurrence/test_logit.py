import numpy as np
import pytest

from q2_arc._models.arc.occurrence import logit as _logit
from q2_arc._models.arc.occurrence.logit import MOMENTUM
from q2_arc._numerics.random.polya_gamma import polya_gamma
from q2_arc._numerics.runtime.threads import Crew
from tests.models.planting import Fault, trials
from tests.models.wide import (
    RANK,
    Dense,
    assert_close,
    assert_feature,
    factors_given,
    feature_block,
    gaussian,
    wide,
)

pytestmark = pytest.mark.slow

OPTIONS = ["logit paper", "logit adaptive subjects groups"]


@trials(
    OPTIONS,
    Fault(_logit.draw_features, "mean += ", "mean += 0.9 * "),
    Fault(_logit.draw_features, "own[i] * known", "known"),
    Fault(_logit.draw_features, "0.5 * sign", "0.55 * sign"),
)
def test_every_feature_of_a_wide_layer(trial):
    layer = wide("occurrence", trial.options)
    dense = Dense(layer)
    with trial.running():
        layer.link.update_features(Crew(), layer.regression, layer.sign)
        for k, means in enumerate(dense.eta().T):
            stream, omega = (
                dense.of_feature[k].stream,
                layer.link.omega[k].astype(float),
            )
            assert_close(omega, [polya_gamma(stream, mean) for mean in means])
            x = layer.sign[k] / 2 / omega
            assert_feature(layer, k, *feature_block(dense, k, x, omega, MOMENTUM)[:3])


@trials(
    OPTIONS,
    Fault(
        _logit._update_samples, "rank, regression.size)", "rank, regression.size - 3)"
    ),
    Fault(_logit._update_samples, "system[j, j] += 1.0", "system[j, j] += 1.1"),
)
def test_every_sample_of_a_wide_layer(trial):
    layer = wide("occurrence", trial.options)
    dense = Dense(layer)
    with trial.running():
        layer.link.update_samples(Crew(), layer.stream, layer.regression, layer.sign)
        for i, omega in enumerate(layer.link.omega.T.astype(float)):
            conditional = factors_given(dense, i, layer.sign[:, i] / 2 / omega, omega)
            offset = dense.z[i, :RANK] - np.linalg.solve(*conditional)
            normals = dense.of_sample[i].normal(RANK)
            expected = gaussian(*conditional, normals, MOMENTUM, offset)
            assert_close(layer.regression.scores[i, :RANK], expected)
