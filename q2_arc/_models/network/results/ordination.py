"""Samples and features on the axes of the latent factors, where there are any."""

from skbio import DistanceMatrix, OrdinationResults

from q2_arc._models.network.kept import LAYER
from q2_arc._models.regression.results import ordination
from q2_arc._posterior.effects import check_layer
from q2_arc._posterior.fit import Fit


def ordinate(fit: Fit, layer: str) -> tuple[OrdinationResults, DistanceMatrix]:
    check_layer(layer)
    if not any(draws.rank for draws in fit.layer(LAYER)):
        why = "rank=auto found none" if fit.settings.rank else "its rank is 0"
        raise ValueError(
            f"This posterior from infer-network has no factors, since {why}, so there "
            "is nothing to ordinate. Set rank to 2 or more, or use fit."
        )
    if layer != "abundance":
        raise ValueError(
            "This posterior is from infer-network, whose factors reach presence only "
            "through abundance. Set layer to 'abundance', or use fit."
        )
    return ordination.ordinate(fit, layer, LAYER)
