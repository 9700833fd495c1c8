"""The results of a posterior of `q2_arc.scan_network`."""

from q2_arc._models.scan.results.cautions import cautions
from q2_arc._models.scan.results.direct import (
    direct_correlation,
    direct_draws,
    scan_graphs,
)
from q2_arc._models.scan.results.marginal import marginal_correlation
from q2_arc._models.scan.summary.methods import sentences
from q2_arc._models.scan.summary.sections import summary
from q2_arc._posterior.offers import Kind, Offers

OFFERS = Offers(
    kinds={
        "direct": Kind(direct_correlation, direct_draws),
        "marginal": Kind(marginal_correlation),
    },
    graphs=scan_graphs,
    warnings=cautions,
    summary=summary,
    methods=sentences,
)
