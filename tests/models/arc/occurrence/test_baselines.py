from unittest.mock import Mock

import numpy as np
import pytest
from scipy import special, stats

from q2_arc._models.arc.occurrence import baselines as _baselines
from q2_arc._models.arc.occurrence import detection as _detection
from q2_arc._models.arc.occurrence.baselines import POINTS
from q2_arc._numerics.runtime.threads import Crew
from tests.models.planting import Fault, trials
from tests.models.wide import FEATURES, Dense, assert_close, wide

pytestmark = pytest.mark.slow


class Chooser:
    """Stands in for Gumbel noise: notes the densities that it is added to."""

    __array_ufunc__ = None

    def __radd__(self, density):
        self.density = density
        return np.arange(POINTS) == 2


@trials(
    ["detection logit tables", "detection adaptive subjects"],
    Fault(_baselines.move_baselines, "VARIANCE_SHAPE *", "(VARIANCE_SHAPE + 1) *"),
    Fault(_baselines.move_baselines, "growth ** 2", "growth"),
    Fault(_baselines._log_likelihoods, " or i + 1 == mean.size", ""),
)
def test_the_points_have_the_density_of_the_whole_model(trial, monkeypatch):
    layer = wide("occurrence", trial.options)
    detection, step = layer.detection, np.array([0.05, -0.03, 0.04])
    link = special.expit if "logit" in trial.options else special.ndtr
    present, (baselines, slopes) = link(Dense(layer).eta().T), detection.curves.copy().T
    old_line, old_variance = detection.line, detection.variance

    def point(place):
        line, t = old_line + place * step[:2], np.exp(place * step[2])
        offsets = t * (baselines - detection.predictors @ old_line)
        return line, t**2 * old_variance, detection.predictors @ line + offsets

    def log_density(place):
        line, variance, a = point(place)
        odds = a[:, None] + slopes[:, None] * detection.log_depth[detection.table_of]
        found, shape = present * special.expit(odds), _detection.VARIANCE_SHAPE
        return (
            np.log(np.where(detection.seen > 0, found, 1 - found)).sum()
            + stats.norm.logpdf(a, detection.predictors @ line, variance**0.5).sum()
            + stats.norm.logpdf(
                line, _detection.LINE_MEAN, _detection.LINE_SPREAD
            ).sum()
            + stats.invgamma.logpdf(variance, shape, scale=_detection.VARIANCE_SCALE)
            + (FEATURES + 2) * place * step[2]  # the Jacobian
        )

    chooser = Chooser()
    rng = Mock(integers=lambda count: 5, gumbel=lambda size: chooser)
    monkeypatch.setattr(_baselines, "_direction", lambda *_: step)
    with trial.running():
        _baselines.move_baselines(Crew(), rng, layer.regression, detection)
        expected = [log_density(place) for place in range(-5, POINTS - 5)]
        assert np.ptp(chooser.density - expected) < 1e-6
        line, variance, a = point(2 - 5)
        assert_close([*detection.line, detection.variance], [*line, variance])
        assert_close(detection.curves, np.column_stack([a, slopes]))
