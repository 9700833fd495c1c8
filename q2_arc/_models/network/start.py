"""From a study and its settings to a chain."""

import math
from collections.abc import Sequence

import numpy as np

from q2_arc._models.network.cells import observe
from q2_arc._models.network.radii import Amounts
from q2_arc._models.network.sampler import Problem
from q2_arc._models.network.scales import choose_scales
from q2_arc._study.study import Study

# Over √(mean samples a feature is present in), about half a usual standard error.
LEAST_EFFECT = 0.5
# The share of a hard detection limit's truncation that t⁰ allows for.
_USUAL_TRUNCATION = 0.8
# ν. More shrinks the share of edges, and loses links in studies of 200 samples.
PRIOR_SAMPLES = 5.0


def new_problem(
    study: Study, power: float | str | Sequence[float], coupled: bool
) -> Problem:
    """``power`` is that of every table, or a list of each one's."""
    parts, tables = study.parts(), study.tables
    powers = [power] * len(parts) if isinstance(power, str | float | int) else power
    samples, features = study.proportions.shape
    scaled, squares = (
        np.empty((features, samples)),
        np.empty((features, samples), np.float32),
    )
    centre, spread, slope = np.empty((3, features))
    amounts, radii = [], []
    for part, held, own in zip(parts, tables.held, powers, strict=True):
        scales = choose_scales(part.proportions, own, part.log_load)
        centre[held], spread[held], slope[held] = (
            scales.centre,
            scales.spread,
            scales.slope,
        )
        scaled[held] = scales.directions.T.toarray() / scales.spread[:, None]
        squares[held] = (scales.power * scales.radius * scaled[held]) ** 2
        measured, anchor = np.full(samples, np.nan), 0.0
        if part.log_load is not None:
            measured, anchor = part.log_load - np.nanmean(part.log_load), math.nan
        cells = part.proportions.getnnz(axis=1).astype(float)
        amounts.append(
            Amounts(float(scales.power), cells, measured, anchor, squares, held)
        )
        radii.append(scales.radius)
    informed, design = study.informed("occurrence"), study.designs["abundance"]
    observed = observe(scaled, centre / spread, slope, informed, tables.of)
    return Problem(
        observed,
        tuple(amounts),
        np.concatenate(radii),
        centre,
        spread,
        design.matrix,
        design.roles,
        study.levels if study.random_effects else study.subjects,
        coupled,
        1 - _USUAL_TRUNCATION * coupled * observed.shrinkage,
        LEAST_EFFECT / math.sqrt(study.occurrences.mean()),
        PRIOR_SAMPLES,
    )
