"""What the abundance layer keeps beside its regression, in its ``unit``.

The load keeps nothing: it only informs the radii.
"""

from typing import TYPE_CHECKING

import numpy as np

from q2_arc._posterior.model import Kept, Monitor, Part, positive
from q2_arc._posterior.monitors import entries

if TYPE_CHECKING:
    from q2_arc._models.arc.abundance.layer import Abundance


def _uniqueness(layer: "Abundance") -> np.ndarray:
    """σ_k² times the mean of 1 / ξ_i: the noise variance of an average cell."""
    tables, noise = layer.cells.tables, layer.noise
    shape = tables.count, -1
    counts = layer.cells.per_sample.reshape(shape)
    noisiness = np.average(1 / noise.weights.reshape(shape), 1, counts)
    return layer.unit() ** 2 * noisiness[tables.of] * noise.uniqueness


ABUNDANCE = Part(
    ("abundance",),
    (
        Kept(
            "uniqueness",
            ("draw", "feature"),
            _uniqueness,
            allowed=positive,
            monitors=(
                Monitor(
                    "uniqueness",
                    "uniquenesses",
                    ("ordinations", "shares of variance", "predictions"),
                    entries,
                ),
            ),
            required=True,
        ),
        Kept(
            "radius",
            ("draw", "library"),
            lambda layer: layer.table_units().repeat(len(layer.design)) * layer.radius,
            allowed=positive,
            monitors=(
                Monitor(
                    "radius",
                    "radii",
                    ("overall correlations", "the checks of the fit"),
                    entries,
                ),
            ),
            required=True,
        ),
    ),
)
