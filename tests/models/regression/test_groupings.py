import numpy as np
import pytest

from q2_arc._models.regression.groupings import Groupings
from q2_arc._models.regression.layer import Layer
from q2_arc._numerics.runtime.threads import Crew
from tests.models.planting import Fault, trials
from tests.models.wide import Dense, assert_close, gaussian, wide

pytestmark = pytest.mark.slow

OPTIONS = ["paper subjects groups", "adaptive subjects groups"]


@trials(
    OPTIONS[1:],
    Fault(Groupings.exchange, "sizes[0] / spread_a", "1 / spread_a"),
    Fault(Groupings.exchange, "-first / spread_a", "-first / spread_b"),
    Fault(Groupings.exchange, "second -= c[in_b]", "second -= 0.9 * c[in_b]"),
)
def test_an_exchange_is_a_draw_from_the_priors_along_it(trial):
    layer = wide("abundance", trial.options)
    dense, parts = Dense(layer), layer.groupings.parts
    values = [(part.effects.T.copy(), part.means.copy()) for part in parts]
    variances = [(part.variance, part.between) for part in parts]
    # The batches are crossed with the rest, and each subject lies within a cage.
    cage_of = dict(zip(parts[1].levels, parts[2].levels, strict=True))
    cages = np.eye(len(values[2][0]))
    steps = {
        (0, 1): [np.ones((len(values[r][0]), 1)) for r in (0, 1)],
        (0, 2): [np.ones((len(values[r][0]), 1)) for r in (0, 2)],
        (1, 2): [cages[[cage_of[s] for s in sorted(cage_of)]], cages],
    }
    for (a, b), (up, down) in steps.items():
        for kind in (0, 1):
            first, second = values[a][kind], values[b][kind]
            normals = dense.rng.standard_normal((up.shape[1], first.shape[1]))
            for j, noise in enumerate(normals.T):
                spread = [variances[r][kind][j] ** 0.5 for r in (a, b)]
                design = np.vstack([up / spread[0], -down / spread[1]])
                response = -np.append(first[:, j] / spread[0], second[:, j] / spread[1])
                c = gaussian(design.T @ design, design.T @ response, noise)
                first[:, j] += up @ c
                second[:, j] -= down @ c
    with trial.running():
        layer.groupings.exchange(layer.rng)
        for part, (effects, means) in zip(parts, values, strict=True):
            assert_close(part.effects.T, effects)
            assert_close(part.means, means)
        assert_close(Dense(layer).eta(), dense.eta())


@trials(
    OPTIONS,
    Fault(Groupings.arrays, "start + waiting[r].levels", "waiting[r].levels"),
    Fault(Layer.move_factors, "factor_means[:] += ", "factor_means[:] += 0.9 * "),
    Fault(Layer.move_factors, "means[:, :rank] *= ", "", OPTIONS[0]),
    Fault(Layer.update_groupings, "groupings.turn + 1", "groupings.turn"),
)
def test_each_turn_keeps_the_mean_and_the_factors_prior_in_step(trial):
    layer = wide("occurrence", trial.options)
    eta, parts, seated = Dense(layer).eta(), layer.groupings.parts, set()
    with trial.running():
        for _ in parts:
            own = [part.means @ layer.loadings.T for part in layer.groupings.waiting]
            layer.move_factors()
            if not layer.correlated:
                # A shear hands the design a part of f, and none of g.
                now = [p.means @ layer.loadings.T for p in layer.groupings.waiting]
                assert_close(np.vstack(now), np.vstack(own))
            layer.update_groupings()
            dense = Dense(layer)
            assert_close(dense.eta(), eta)
            assert_close(dense.z[:, : dense.f0.shape[1]] - dense.f0, layer.own_factors)
            seated.add(dense.u.shape[1])
        assert seated == {part.effects.shape[1] for part in parts}


@pytest.mark.parametrize("name", ["abundance", "occurrence"])
def test_a_layer_goes_on_from_its_record_at_any_turn(name):
    layer, other = wide(name, OPTIONS[1]), wide(name, OPTIONS[1])
    layer.sweep(Crew())
    other.restore(layer.record())
    for each in (layer, other) * 2:
        each.sweep(Crew())
    np.testing.assert_equal(other.record(), layer.record())
