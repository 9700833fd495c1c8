"""z and the absent x, against the joint normal of the two given the other features."""

import numpy as np
import pytest
from scipy import stats

from q2_arc._models.network import features as _features
from q2_arc._models.network import hidden as _hidden
from q2_arc._numerics.random import truncated_normal
from tests.models.network.wide import (
    CELLS,
    EVERYTHING,
    FEATURES,
    FULL,
    SAMPLES,
    TABLES,
    Dense,
    row_of,
    wide,
)
from tests.models.planting import Fault, trials
from tests.models.wide import assert_close

pytestmark = pytest.mark.slow

SOME = range(FULL, FEATURES, 4)


def filled(fill, stream):
    values = np.empty(SAMPLES, np.float32)
    fill(stream, np.empty((SAMPLES + 1) // 2, np.uint64), values)
    return values


@trials(
    ["log", TABLES, EVERYTHING],
    Fault(_features.read_row, "radius[observed.first[k]:]", "radius", TABLES),
    Fault(_features.read_row, "/ weights[k]", "/ weights[other]"),
    Fault(_features.read_row, "slope * detectability[i]", "detectability[i]"),
)
def test_a_row_holds_the_mean_given_the_other_features(trial):
    chain = wide(trial.options)
    dense, presence = Dense(chain), chain.presence.regression
    given = dense.observed, chain.hidden, chain.graph, presence
    with trial.running():
        row, predictors = row_of(chain, 0), _features.new_predictors(presence)
        for k in SOME:
            _features.read_row(k, *given, predictors, row)
            assert_close(row.mean, dense.m()[k], CELLS)
            assert_close(row.mean + row.expected, dense.given_the_others(k)[0], CELLS)
            assert_close(row.presence, dense.eta()[k], CELLS)
            assert_close(row.detectability, dense.g[k] * dense.eases()[k], CELLS)
            standard = (
                dense.radii()[k] * dense.observed.scaled[k] - dense.observed.zero[k]
            )
            assert_close(row.standard, standard * dense.present[k], CELLS)


@trials(
    ["log", EVERYTHING],
    Fault(_hidden.draw_z, " * (ONE - kept * above)", ""),
    Fault(_hidden.draw_z, "** 2 / precision", "** 2"),
    Fault(_hidden.draw_z, " + row.expected[i]", ""),
)
def test_z_is_drawn_on_the_side_that_a_loss_or_a_true_absence_gives(trial):
    chain = wide(trial.options)
    if chain.problem.coupled:
        chain.hidden.capture[FULL:] = 0.8
    dense, rows = Dense(chain), {k: row_of(chain, k) for k in SOME}
    with trial.running():
        for k, row in rows.items():
            (mean, variance), present = dense.given_the_others(k), dense.present[k]
            spread = np.where(present, 1, np.sqrt(1 + dense.rho[k] ** 2 * variance))
            t = dense.probit(np.where(present, dense.x[k], mean))[k] / spread
            lost, stream = (1 - dense.pi[k]) * stats.norm.cdf(t), chain.stream.copy()
            uniforms = filled(truncated_normal.fill_uniform, stream)
            side = np.where(
                present | (uniforms < lost / (lost + stats.norm.sf(t))), 1, -1
            )
            z, given = np.zeros(SAMPLES, np.float32), (np.float32(t), np.int8(side))
            truncated_normal.draw_latent(stream, *given, 0.0, z, row.bits, row.first)

            given = dense.observed.sign[k], chain.hidden, row, 1 / variance
            _hidden.draw_z(chain.stream, k, *given)
            assert_close(row.z, z * spread, CELLS)


@trials(
    ["log", EVERYTHING],
    Fault(_hidden.draw_absent, "math.sqrt(variance)", "precision ** -0.5"),
    Fault(_hidden.draw_absent, " - coupling * row.detectability[i]", ""),
    Fault(_hidden.draw_absent, "noise[i] =", "_ ="),
)
def test_an_absent_x_is_drawn_given_its_z(trial):
    chain = wide(trial.options)
    dense, rows = Dense(chain), {k: row_of(chain, k) for k in SOME}
    with trial.running():
        for k in SOME:
            row = rows[k]
            # The rows were read before any of these features moved.
            mean, variance = row.mean + row.expected, 1 / dense.graph.precision[k, k]
            row.z[:] = dense.z[k]
            shared, of_z = dense.rho[k] * variance, 1 + dense.rho[k] ** 2 * variance
            drawn = mean + shared / of_z * (dense.z[k] - dense.probit(mean)[k])
            normals = filled(truncated_normal.fill_normal, chain.stream.copy())
            drawn += np.sqrt(variance - shared**2 / of_z) * normals
            dense.x[k] = np.where(dense.present[k], dense.x[k], drawn)

            given = dense.observed.sign[k], chain.hidden, row, 1 / variance
            _hidden.draw_absent(chain.stream, k, *given)
        dense.assert_held_by(chain)
