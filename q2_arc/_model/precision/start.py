"""From a study and its settings to a chain."""

import math

import numpy as np

from q2_arc._model.precision.cells import observe
from q2_arc._model.precision.radii import Amounts
from q2_arc._model.precision.sampler import Problem
from q2_arc._model.precision.scales import choose_scales
from q2_arc._study.study import Study

# Over √(mean samples a feature is present in), about half a usual standard error.
LEAST_EFFECT = 0.5
# The share of a hard detection limit's truncation that t⁰ allows for.
_USUAL_TRUNCATION = 0.8
# ν. More shrinks the share of edges, and loses links in studies of 200 samples.
PRIOR_SAMPLES = 5.0


def new_problem(study: Study, power: float | str, coupled: bool) -> Problem:
    scales = choose_scales(study.proportions, power, study.log_load)
    scaled = scales.directions.T.toarray() / scales.spread[:, None]
    informed = study.informed("occurrence")
    observed = observe(scaled, scales.centre / scales.spread, scales.slope, informed)
    measured, anchor = np.full(len(scales.radius), np.nan), 0.0
    if study.log_load is not None:
        measured, anchor = study.log_load - np.nanmean(study.log_load), math.nan
    squares = np.ascontiguousarray(
        (scales.power * scales.radius * scaled) ** 2, np.float32
    )
    cells = study.proportions.getnnz(axis=1).astype(float)
    design = study.designs["abundance"]
    return Problem(
        observed,
        Amounts(float(scales.power), cells, measured, anchor, squares),
        scales,
        design.matrix,
        design.roles,
        study.levels if study.random_effects else study.subjects,
        coupled,
        1 - _USUAL_TRUNCATION * coupled * observed.shrinkage,
        LEAST_EFFECT / math.sqrt(study.occurrences.mean()),
        PRIOR_SAMPLES,
    )
