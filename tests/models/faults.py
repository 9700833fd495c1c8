"""Wrong Jacobian exponents, which the joint-distribution test must notice."""

from unittest.mock import patch

from q2_arc._models.arc.abundance import layer as _abundance
from q2_arc._models.arc.abundance import scale as _scale
from q2_arc._models.regression import priors as _priors
from tests.models.joint import Case


def wrong_result(owner, method):
    def fault(error):
        right = getattr(owner, method)
        return patch.object(owner, method, lambda *given: right(*given) + error)

    return fault


def wrong_tilt(error):
    right = _abundance.tilt_radii

    def tilt(stream, regression, counts, *rest):
        return right(stream, regression, counts + error, *rest)

    return patch.object(_abundance, "tilt_radii", tilt)


FAULTS = {
    "global scale": (
        Case("abundance", "paper"),
        wrong_result(_scale, "scale_exponent"),
    ),
    "factor scale, paper prior": (
        Case("occurrence", "paper"),
        wrong_result(_priors.PaperPrior, "scale_exponents"),
    ),
    "factor scale, adaptive prior": (
        Case("abundance", "adaptive"),
        wrong_result(_priors.AdaptivePrior, "scale_exponents"),
    ),
    "tilt": (Case("abundance", "adaptive"), wrong_tilt),
}
