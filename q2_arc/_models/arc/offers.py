"""The results of a posterior of `q2_arc.fit`."""

from typing import Any

import numpy as np

from q2_arc._models.arc.results.cautions import cautions
from q2_arc._models.arc.results.kinds import KINDS
from q2_arc._models.arc.results.prediction import ArcReplicates
from q2_arc._models.arc.results.presence import occupancy, occurrence_probability
from q2_arc._models.arc.summary.methods import sentences
from q2_arc._models.arc.summary.sections import summary
from q2_arc._models.regression.results.pair_draws import factor_draws
from q2_arc._models.regression.results.predictors import coefficients
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.offers import Offers


def _ordinate(fit: Fit, layer: str) -> tuple[Any, Any]:
    # scikit-bio is slow to import.
    from q2_arc._models.regression.results.ordination import ordinate

    return ordinate(fit, layer)


def _abundance_correlation(fit: Fit) -> np.ndarray:
    return factor_draws(fit, "abundance").estimate()


OFFERS = Offers(
    kinds={kind.name: kind.offer for kind in KINDS},
    coefficients=coefficients,
    ordinate=_ordinate,
    replicates=ArcReplicates,
    occurrence_probability=occurrence_probability,
    occupancy=occupancy,
    recovery=_abundance_correlation,
    arviz={"uniqueness": ["feature"], "radius": ["library"]},
    warnings=cautions,
    summary=summary,
    methods=sentences,
)
