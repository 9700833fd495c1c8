"""The results of a posterior of `q2_arc.infer_network`."""

from typing import Any

from q2_arc._models.network.results.cautions import capped_rank
from q2_arc._models.network.results.correlation import (
    direct_correlation,
    direct_draws,
    direct_graphs,
)
from q2_arc._models.network.results.prediction import DirectReplicates
from q2_arc._models.network.results.presence import fitted_presence
from q2_arc._models.network.summary.methods import sentences
from q2_arc._models.network.summary.sections import summary
from q2_arc._models.regression.results.kinds import COVARIATE
from q2_arc._models.regression.results.predictors import coefficients
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.offers import Kind, Offers


def _ordinate(fit: Fit, layer: str) -> tuple[Any, Any]:
    # scikit-bio is slow to import.
    from q2_arc._models.network.results.ordination import ordinate

    return ordinate(fit, layer)


OFFERS = Offers(
    kinds={
        "direct": Kind(direct_correlation, direct_draws),
        "covariate": COVARIATE.offer,
    },
    graphs=direct_graphs,
    coefficients=coefficients,
    ordinate=_ordinate,
    replicates=DirectReplicates,
    occurrence_probability=fitted_presence,
    arviz={"coupling": ["feature"], "mean_coupling": [], "edge_share": []},
    warnings=capped_rank,
    summary=summary,
    methods=sentences,
    remedies={
        "recovery": "It estimates direct links. Give a posterior from fit.",
        **dict.fromkeys(
            ["abundance", "occurrence", "overall"],
            "It ties presence to abundance. Set kind to 'direct', or use fit.",
        ),
    },
)
