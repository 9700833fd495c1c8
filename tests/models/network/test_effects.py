"""A feature's regressions, as the weighted ones of `fit`'s dense reference."""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pytest

from q2_arc._models.network import effects as _effects
from tests.models import wide as reference
from tests.models.network.wide import (
    CELLS,
    EVERYTHING,
    FEATURES,
    FULL,
    SAMPLES,
    Dense,
    fitted,
    row_of,
    wide,
)
from tests.models.planting import Fault, trials

pytestmark = pytest.mark.slow

BATCHES = "coupled factors subjects batches"


@contextmanager
def regressing(layer, at, response, weights):
    """Row ``at`` of the layer must be drawn as for this response and these weights."""
    rank, size = layer.regression.rank, layer.regression.size
    sizes = {"SAMPLES": SAMPLES, "RANK": rank, "SIZE": size}
    sizes["FEATURES"], sizes["SUBJECTS"] = layer.regression.subject_effects.shape
    with patch.multiple(reference, **sizes):
        dense = reference.Dense(layer)
        drawn = reference.feature_block(dense, at, response, weights, _effects.MOMENTUM)
        yield layer.regression, _effects.new_predictors(layer.regression)
        reference.assert_feature(layer, at, *drawn[:3], CELLS)


def opened(chain, dense, k):
    """The row, the kernels' arguments about the feature, and x's conditional."""
    row, (mean, variance) = row_of(chain, k), dense.given_the_others(k)
    row.z[:] = dense.z[k]
    present = np.flatnonzero(dense.present[k]).astype(np.uint32)
    given = dense.observed.sign[k], present, chain.hidden, row, 1 / variance
    return row, given, mean, variance


@trials(
    ["log subjects", "coupled", BATCHES, EVERYTHING],
    Fault(
        _effects.draw_mean,
        "(row.expected[i] + row.detectability[i])",
        "row.expected[i]",
    ),
    Fault(_effects.draw_mean, "** 2 / precision", "** 2"),
    Fault(_effects._draw, "weights[1], predictors.totals", "1.0, predictors.totals"),
    Fault(_effects._draw, "extra * offset", "weights[0] * offset", BATCHES),
    Fault(_effects._draw, "weights[0] - weights[1]", "weights[0]"),
)
def test_the_regression_of_abundance(trial):
    with trial.running():
        for k in (0, FULL, FEATURES - 1):
            chain = wide(trial.options)
            dense = Dense(chain)
            row, given, mean, variance = opened(chain, dense, k)
            present, rho = dense.present[k], dense.rho[k]
            # Where absent, z is what is seen, and it moves by ρ for a unit of m.
            through_z = (dense.z[k] - dense.probit(mean)[k]) / (rho or np.inf)
            response = dense.m()[k] + np.where(present, dense.x[k] - mean, through_z)
            weights = np.where(present, 1 / variance, rho**2 / (1 + rho**2 * variance))
            with regressing(chain.abundance, k, response, weights) as rest:
                _effects.draw_mean(k, *given, *rest)
            reference.assert_close(row.mean, fitted(rest[0])[k], CELLS)


@trials(
    ["log subjects", "coupled", BATCHES, EVERYTHING],
    Fault(_effects.draw_presence, "(1.0, weight)", "(1.0, 1.0)"),
    Fault(_effects.draw_presence, "row.mean[i] + row.expected[i]", "latent[i]"),
)
def test_the_regression_of_presence(trial):
    with trial.running():
        for k in (FULL, FEATURES - 1):
            chain = wide(trial.options)
            dense = Dense(chain)
            row, given, mean, variance = opened(chain, dense, k)
            present, own = dense.present[k], dense.observed.row[k]
            noise = dense.z[k] - dense.probit(np.where(present, dense.x[k], mean))[k]
            weights = 1 / (1 + dense.rho[k] ** 2 * variance * ~present)
            with regressing(
                chain.presence, own, dense.eta()[k] + noise, weights
            ) as rest:
                _effects.draw_presence(k, own, *given, *rest)
            reference.assert_close(row.presence, fitted(rest[0])[own], CELLS)
