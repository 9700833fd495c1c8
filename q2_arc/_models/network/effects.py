"""One feature's two regressions, with the x of its absent cells integrated out.

Given z and the other features' e, and with V = 1 + ρ² / K_kk:

=========  ========================================  ================================
           where present                             where absent
=========  ========================================  ================================
m          x − E(e) ~ N(m, 1 / K_kk)                 z − η − ρ (E(e) + g b) ~ N(ρ m, V)
η          z − ρ (x + g b) ~ N(η, 1)                 z − ρ (m + E(e) + g b) ~ N(η, V)
=========  ========================================  ================================
"""

from typing import NamedTuple

import numpy as np
from numpy import float32

from q2_arc._models.network.cells import Hidden, Row
from q2_arc._models.regression.intercepts import add_intercepts, offset
from q2_arc._models.regression.regression import (
    Regression,
    Scratch,
    draw_block,
    factorise,
    new_scratch,
    subject_sums,
)
from q2_arc._numerics.linalg.dense import add_gram, add_multiple, clear
from q2_arc._numerics.linalg.rows import full_gram
from q2_arc._numerics.runtime.jit import kernel, leaf, summing

MOMENTUM = 0.7


class Predictors(NamedTuple):
    """What every feature's regression shares in one sweep.

    ``columns`` is Z′ in single precision, ``gram`` is Z′Z, and ``totals`` holds the
    sum of Z over each subject's samples. ``spare`` has three values for each subject.
    """

    columns: np.ndarray
    gram: np.ndarray
    totals: np.ndarray
    scratch: Scratch
    spare: np.ndarray


@kernel
def new_predictors(regression: Regression) -> Predictors:
    samples, width = regression.scores.shape
    columns = np.empty((regression.size, samples), float32)
    for j in range(regression.size):
        for i in range(samples):
            columns[j, i] = regression.scores[i, j]
    gram, totals = (
        full_gram(regression.scores, regression.size),
        subject_sums(regression, regression.scores),
    )
    subjects = totals.shape[0]
    scratch, spare = new_scratch(width, subjects), np.empty((3, subjects))
    return Predictors(columns, gram, totals, scratch, spare)


@leaf
def predict(
    regression: Regression, predictors: Predictors, k: int, out: np.ndarray
) -> None:
    """Set ``out`` to Z θ_k + u_k."""
    for i in range(out.size):
        out[i] = 0.0
    add_intercepts(regression, k, out)
    for j in range(regression.size):
        weight, column = float32(regression.theta[k, j]), predictors.columns[j]
        for i in range(out.size):
            out[i] += weight * column[i]


@summing
def _inner(first: np.ndarray, second: np.ndarray) -> float:
    total = float32(0.0)
    for i in range(first.size):
        total += first[i] * second[i]
    return float(total)


@leaf
def _draw(
    regression: Regression,
    predictors: Predictors,
    k: int,
    present: np.ndarray,
    weights: tuple[float, float],
    weighted: np.ndarray,
) -> None:
    """Regress with one of ``weights`` for the ``present`` samples and one for the rest.

    ``weighted`` is the response times its weight, and is overwritten.
    """
    scratch, size = predictors.scratch, regression.size
    system, sums, extra = scratch.system, scratch.sums, weights[0] - weights[1]
    if regression.others.effects.size:
        for i in range(weighted.size):
            weighted[i] -= weights[1] * offset(regression.others, k, i)
        for i in present:
            weighted[i] -= extra * offset(regression.others, k, i)
    clear(system)
    clear(sums)
    if extra:
        add_gram(system, regression.scores, present, None, size, size)
        for i in present[: regression.subject.size]:
            add_multiple(sums[regression.subject[i]], extra, regression.scores[i])
    for j in range(size):
        for other in range(j, size):
            whole = weights[1] * predictors.gram[j, other]
            system[j, other] = extra * system[j, other] + whole
        system[j, size] = _inner(predictors.columns[j], weighted)
    for s in range(sums.shape[0]):
        add_multiple(sums[s], weights[1], predictors.totals[s])
    for i in range(regression.subject.size):
        sums[regression.subject[i], size] += weighted[i]
    factorise(regression, scratch, k, 1.0)
    draw_block(regression, scratch, k, 1.0, 1.0, MOMENTUM)


@leaf
def draw_mean(
    k: int,
    sign: np.ndarray,
    present: np.ndarray,
    hidden: Hidden,
    row: Row,
    precision: float,
    regression: Regression,
    predictors: Predictors,
) -> None:
    """Draw β_k, λ_k and u_k, and bring m up to date."""
    latent, coupling = hidden.latent[k], float32(hidden.coupling[k])
    through_z = hidden.coupling[k] / (1.0 + hidden.coupling[k] ** 2 / precision)
    for i in range(sign.size):
        seen = float32(precision) * (latent[i] - row.expected[i])
        unseen = (
            row.z[i]
            - row.presence[i]
            - coupling * (row.expected[i] + row.detectability[i])
        )
        row.first[i] = seen if sign[i] > 0 else float32(through_z) * unseen
    weights = precision, hidden.coupling[k] * through_z
    _draw(regression, predictors, k, present, weights, row.first)
    predict(regression, predictors, k, row.mean)


@leaf
def draw_presence(
    k: int,
    own: int,
    sign: np.ndarray,
    present: np.ndarray,
    hidden: Hidden,
    row: Row,
    precision: float,
    regression: Regression,
    predictors: Predictors,
) -> None:
    """Draw a_k and v_k, in row ``own`` of their regression, and bring η up to date."""
    latent, coupling = hidden.latent[k], float32(hidden.coupling[k])
    weight = 1.0 / (1.0 + hidden.coupling[k] ** 2 / precision)
    for i in range(sign.size):
        x = latent[i] if sign[i] > 0 else row.mean[i] + row.expected[i]
        response = row.z[i] - coupling * (x + row.detectability[i])
        row.first[i] = response if sign[i] > 0 else float32(weight) * response
    _draw(regression, predictors, own, present, (1.0, weight), row.first)
    predict(regression, predictors, own, row.presence)
