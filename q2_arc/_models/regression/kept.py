"""What both layers keep: the regression, the factors and the subjects.

Values on the latent scale are kept in the layer's ``unit``. What grows with both
the samples and the rank, or the subjects and the features, is kept in snapshots.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from q2_arc._posterior.draws import LAYERS, LayerDraws
from q2_arc._posterior.model import Chosen, Core, Kept, Layout, Monitor, Part, positive
from q2_arc._posterior.monitors import entries, labels_along, pairs
from q2_arc._study.study import Study

if TYPE_CHECKING:
    from q2_arc._models.regression.layer import Layer

# The variance of a cell's own noise in the occurrence layer.
LINK_VARIANCE = {"probit": 1.0, "logit": math.pi**2 / 3}
_SHARED_SAMPLES = 10


def correlations(layout: Layout, kept: Kept, most: int) -> Chosen:
    """Off-diagonal entries of the correlation of ΛΛ′ + diag(noise)."""
    count = most if layout.axes["factor"].expected else 0
    first, second = pairs(layout.study, layout.layer, count)

    def values(draws: LayerDraws) -> np.ndarray:
        loadings, noise = draws.arrays[kept.name], draws.uniqueness
        if noise is None:
            noise = LINK_VARIANCE[layout.settings.link]
        variance = np.einsum("tkj,tkj->tk", loadings, loadings) + noise
        covariance = np.empty((len(loadings), len(first)), np.float32)
        for draw, rows in enumerate(loadings):
            covariance[draw] = np.einsum("pj,pj->p", rows[first], rows[second])
        return covariance / np.sqrt(variance[:, first] * variance[:, second])

    feature, other = (labels_along(layout, "feature", at) for at in (first, second))
    return Chosen(feature, other, values)


def _often_together(
    study: Study, layer: str, first: Sequence[str], second: Sequence[str]
) -> np.ndarray | None:
    """Which pairs share enough samples for their amounts to inform a correlation."""
    if layer != "abundance":
        return None
    ids, present = pd.Index(study.feature_ids), study.proportions > 0
    one, other = (present[:, ids.get_indexer(side)] for side in (first, second))
    return np.ravel(one.multiply(other).sum(axis=0)) >= _SHARED_SAMPLES


def effects(layout: Layout, kept: Kept, most: int) -> Chosen:
    """The covariates' coefficients, or the intercepts if there are no covariates."""
    design = layout.study.designs[layout.layer]
    columns = design.columns("covariate", "depth")
    return entries(
        layout, kept, most, columns if len(columns) else design.columns("intercept")
    )


def intercepts(layout: Layout, kept: Kept, most: int) -> Chosen:
    """Those that `effects` leaves out."""
    design = layout.study.designs[layout.layer]
    count = most if len(design.columns("covariate", "depth")) else 0
    return entries(layout, kept, count, design.columns("intercept"))


def basis_coefficients(layout: Layout, kept: Kept, most: int) -> Chosen:
    design = layout.study.designs[layout.layer]
    return entries(layout, kept, most, design.columns("basis"))


def grouping_variance(layer: "Layer") -> np.ndarray:
    """ψ_k + Σ_j λ_kj² κ_j: the variance of a new group's intercept, by grouping."""
    squares, parts = layer.loadings**2, layer.groupings.parts
    columns = [part.variance + squares @ part.between for part in parts]
    return layer.unit()[:, None] ** 2 * np.column_stack(columns)


def subject_variance(layer: "Layer") -> np.ndarray:
    """Their sum."""
    return grouping_variance(layer).sum(axis=1)


def subject_effects(layer: "Layer") -> np.ndarray:
    """u_ks + λ_k′g_s: the whole intercept of each level, grouping after grouping."""
    loadings, parts = layer.loadings.T, layer.groupings.parts
    return layer.unit() * np.vstack([p.effects.T + p.means @ loadings for p in parts])


_FITTED = ("predictions", "the checks of the fit")

REGRESSION = Part(
    LAYERS,
    (
        # Λ. Chains may differ in rank, and draws in rotation.
        Kept(
            "loadings",
            ("draw", "feature", "factor"),
            lambda layer: layer.unit()[:, None] * layer.loadings,
            monitors=(
                Monitor(
                    "correlation",
                    "correlations",
                    ("correlations", "networks", "distances", "ordinations", *_FITTED),
                    correlations,
                    1000,
                    Core(
                        f"the correlations of features that share {_SHARED_SAMPLES} "
                        "samples or more",
                        _often_together,
                    ),
                ),
            ),
            required=True,
        ),
        # β, for the columns of the layer's design.
        Kept(
            "coefficients",
            ("draw", "feature", "term"),
            lambda layer: layer.unit()[:, None] * layer.coefficients,
            monitors=(
                Monitor(
                    "coefficient",
                    "coefficients",
                    ("effects", "covariate correlations", *_FITTED),
                    effects,
                    500,
                ),
                Monitor("intercept", "intercepts", _FITTED, intercepts),
                Monitor(
                    "basis coefficient",
                    "basis coefficients",
                    ("smooth trends", "shares of variance", *_FITTED),
                    basis_coefficients,
                ),
            ),
            required=True,
        ),
        Kept(
            "factors",
            ("snapshot", "sample", "factor"),
            lambda layer: layer.own_factors,
            required=True,
        ),
    ),
)

SUBJECTS = Part(
    LAYERS,
    (
        Kept(
            "subject_variance",
            ("draw", "feature"),
            subject_variance,
            allowed=positive,
            monitors=(
                Monitor(
                    "subject variance",
                    "subject variances",
                    ("shares of variance", *_FITTED),
                    entries,
                ),
            ),
            required=True,
        ),
        Kept(
            "subject_effects",
            ("snapshot", "subject", "feature"),
            subject_effects,
            required=True,
        ),
    ),
    uses=lambda study, settings: bool(study.groupings),
)

GROUPINGS = Part(
    LAYERS,
    (
        Kept(
            "grouping_variance",
            ("draw", "feature", "grouping"),
            grouping_variance,
            allowed=positive,
            monitors=(
                Monitor(
                    "grouping variance",
                    "variances of the groupings",
                    ("shares of variance",),
                    entries,
                ),
            ),
            required=True,
        ),
    ),
    uses=lambda study, settings: len(study.groupings) > 1,
)
