import numpy as np
import pytest
from scipy import special, stats

from q2_arc._models.arc.occurrence import detection as _detection
from q2_arc._models.arc.occurrence.detection import Detection, _Point, _propose
from q2_arc._numerics.random.streams import new_streams
from q2_arc._numerics.runtime.threads import Crew
from tests.models.planting import Fault, trials
from tests.models.wide import (
    RANK,
    SAMPLES,
    Dense,
    assert_close,
    gamma_of,
    gaussian,
    wide,
)

pytestmark = pytest.mark.slow


@trials(
    ["detection logit tables", "detection adaptive subjects groups"],
    Fault(_detection._update_features, "missed[reached, i]", "missed[0, i]"),
    Fault(_detection._log_likelihood, "range(seen.size)", "range(seen.size // 8 * 8)"),
    Fault(_detection._log_prior, " + (point.log_slope / SLOPE_SPREAD) ** 2", ""),
)
def test_every_feature_of_a_wide_layer(trial):
    layer = wide("occurrence", trial.options)
    dense, detection = Dense(layer), layer.detection
    curves, seen = detection.curves.copy(), detection.seen > 0
    rest = dense.eta().T - dense.theta[:, [RANK]]
    link = special.expit if "logit" in trial.options else special.ndtr

    def chances(k, point):
        """Of being present, and of being present and seen."""
        present = link(point.intercept + rest[k])
        depth = detection.log_depth[detection.table_of[k]]
        odds = point.baseline + np.exp(point.log_slope) * depth
        return present, present * special.expit(odds)

    def log_density(k, point):
        centres = [0, detection.predictors[k] @ detection.line, 0]
        variances = [1 / dense.pi[k, RANK], detection.variance]
        spreads = [*np.sqrt(variances), _detection.SLOPE_SPREAD]
        found = chances(k, point)[1]
        likelihood = np.log(np.where(seen[k], found, 1 - found)).sum()
        return likelihood + stats.norm.logpdf(point, centres, spreads).sum()

    with trial.running():
        detection.update_features(Crew(), layer.regression, layer.sign)
        for k, replay in enumerate(dense.of_feature):
            point = _Point(dense.theta[k, RANK], curves[k, 0], np.log(curves[k, 1]))
            proposed = _propose(replay.stream, point, SAMPLES)
            for _ in range(2):
                if replay.accepts(log_density(k, proposed) - log_density(k, point)):
                    point = proposed
                proposed = _propose(replay.stream, point, SAMPLES)
            assert_close(layer.regression.theta[k, RANK], point.intercept)
            assert_close(detection.curves[k], [point.baseline, np.exp(point.log_slope)])
            present, found = chances(k, point)
            missed = ((present - found) / (1 - found))[~seen[k]]
            expected = [replay.uniform() < chance for chance in missed]
            assert (layer.sign[k, ~seen[k]] > 0).tolist() == expected
            assert (layer.sign[k, seen[k]] > 0).all()


def test_a_proposal_is_as_likely_as_its_reverse():
    stream, point = new_streams(np.random.default_rng(0), 1)[0], _Point(0.5, 2.0, -0.3)
    steps = np.array([_propose(stream, point, SAMPLES) for _ in range(20000)]) - point
    for along in (*steps.T, steps.sum(axis=1), steps.prod(axis=1)):
        assert stats.ks_2samp(along[::2], -along[1::2]).pvalue > 1e-4


@trials(
    ["detection"],
    Fault(Detection.draw_line, " + LINE_MEAN / LINE_SPREAD ** 2", ""),
    Fault(Detection.draw_line, "len(baselines) / 2", "(len(baselines) - 1) / 2"),
)
def test_the_line_of_the_baselines_and_their_variance_about_it(trial):
    layer = wide("occurrence", trial.options)
    rng, detection = Dense(layer).rng, layer.detection
    baselines, predictors = detection.curves[:, 0], detection.predictors
    # The prior is two more observations.
    spread = np.append(
        np.full(len(baselines), detection.variance**0.5), _detection.LINE_SPREAD
    )
    design = np.vstack([predictors, np.eye(2)]) / spread[:, None]
    response = np.append(baselines, _detection.LINE_MEAN) / spread
    line = gaussian(design.T @ design, design.T @ response, rng.standard_normal(2))
    prior = stats.gamma(_detection.VARIANCE_SHAPE, scale=1 / _detection.VARIANCE_SCALE)
    shape, rate = gamma_of(
        lambda x: (
            prior.logpdf(x)
            + stats.norm.logpdf(baselines, predictors @ line, x**-0.5).sum()
        )
    )
    with trial.running():
        detection.draw_line(layer.rng)
        assert_close(detection.line, line)
        assert_close(detection.variance, rate / rng.gamma(shape))
