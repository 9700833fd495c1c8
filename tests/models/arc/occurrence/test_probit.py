import numpy as np
import pytest

from q2_arc._models.arc.occurrence import probit as _probit
from q2_arc._models.arc.occurrence.probit import MOMENTUM, Probit
from q2_arc._models.regression.intercepts import add_intercepts
from q2_arc._numerics.random.truncated_normal import draw_latent
from q2_arc._numerics.runtime.threads import Crew
from tests.models.planting import Fault, trials
from tests.models.wide import (
    FEATURES,
    RANK,
    SAMPLES,
    Dense,
    assert_close,
    assert_feature,
    factors_given,
    feature_block,
    gaussian,
    wide,
)

pytestmark = pytest.mark.slow

SINGLE = 2e-5


@trials(
    ["paper", "detection", "adaptive subjects", "adaptive subjects groups"],
    Fault(Probit.update_features, "-(-len(sign) //", "(len(sign) //"),
    Fault(_probit.draw_features, "samples + waiting", "samples + waiting - 1"),
    Fault(_probit.draw_features, " + standard_squares(others, k)", ""),
    Fault(_probit.draw_features, "others.effects[k, level] *= gain", "pass"),
    Fault(add_intercepts, "+= regression.subject_", "+= 0.9 * regression.subject_"),
    Fault(_probit.draw_features, "1.0, gain, momentum", "1.0, 1.0, momentum"),
)
def test_every_feature_of_a_wide_layer(trial):
    layer = wide("occurrence", trial.options)
    dense, latent = Dense(layer), layer.link.latent.copy()
    scratch = np.empty((SAMPLES + 1) // 2, np.uint64), np.empty(SAMPLES, np.float32)
    momentum = 0.0 if layer.detection else MOMENTUM
    with trial.running():
        layer.link.update_features(Crew(), layer.regression, layer.sign)
        for k, mean in enumerate(dense.eta().T.astype(np.float32, order="C")):
            stream, found = dense.of_feature[k].stream, layer.link.latent[k]
            draw_latent(stream, mean, layer.sign[k], momentum, latent[k], *scratch)
            ratio = np.median(found / latent[k])
            x = found.astype(float) / ratio
            # Rounding may take a cell to the other side of one of the draw's branches.
            assert np.sum(np.abs(x - latent[k]) > 1e-3) <= 1
            *block, gain = feature_block(dense, k, x, np.ones(SAMPLES), MOMENTUM, True)
            assert_close(ratio, gain, SINGLE)
            assert_feature(layer, k, *block, SINGLE)
            for now, before in zip(layer.groupings.waiting, dense.waiting, strict=True):
                assert_close(now.effects[k], gain * before.effects[k], SINGLE)


@trials(
    ["paper", "adaptive subjects groups"],
    Fault(
        Probit._project, "self.latent[:, rows]", "self.latent[:, rows] * (1 - block)"
    ),
    Fault(_probit._draw_factors, "regression.factor_means - ", "-"),
    Fault(_probit._draw_factors, "1 - MOMENTUM ** 2", "1.1 * (1 - MOMENTUM ** 2)"),
)
def test_every_sample_of_a_wide_layer(trial):
    layer = wide("occurrence", trial.options)
    dense = Dense(layer)
    with trial.running():
        layer.link.update_samples(Crew(), layer.stream, layer.regression, layer.sign)
        for i, x in enumerate(layer.link.latent.T):
            conditional = factors_given(dense, i, x, np.ones(FEATURES))
            offset = dense.z[i, :RANK] - np.linalg.solve(*conditional)
            expected = gaussian(
                *conditional, dense.stream.normal(RANK), MOMENTUM, offset
            )
            assert_close(layer.regression.scores[i, :RANK], expected, SINGLE)
