"""What both layers keep: the regression, the factors and the subjects.

Values on the latent scale are kept in the layer's ``unit``. What grows with both
the samples and the rank, or the subjects and the features, is kept in snapshots.
"""

from typing import TYPE_CHECKING

import numpy as np

from q2_arc._posterior.draws import LAYERS
from q2_arc._posterior.model import Chosen, Kept, Layout, Monitor, Part, positive
from q2_arc._posterior.monitors import correlations, entries

if TYPE_CHECKING:
    from q2_arc._models.regression.layer import Layer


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
