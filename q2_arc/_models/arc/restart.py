"""Taking up a layer of `q2_arc.fit` from a draw, where its state was not stored."""

from typing import Any

from q2_arc._posterior.draws import LayerDraws

# A draw leaves out the priors' own parameters and the steps' sizes, which take
# some sweeps to settle.
SETTLING = 250


def restart(layer: Any, draws: LayerDraws) -> None:
    """Move a new layer to the last draw that has its factors: the last snapshot.

    Its signs stay held, since such a fit took every latent value to be positive.
    Nor did it anchor the intercepts.
    """
    last = draws.snapshots[-1]
    values = draws.factors[-1], draws.loadings[last], draws.coefficients[last]
    layer.reset(*(array.astype(float) for array in values))
    if layer.correlated:
        layer.correlated.unanchor()
    if draws.radius is not None:
        layer.radius[:] = draws.radius[last]
        layer.noise.uniqueness[:] = draws.uniqueness[last]
    else:
        layer.wake(layer.rest())  # so that its latent values follow from the draw
    if draws.subject_effects is not None:  # Such a fit has but one grouping.
        layer.subjects.effects[:] = draws.subject_effects[-1].T
        layer.subjects.variance[:] = draws.subject_variance[last]
    if draws.detection is not None:
        layer.detection.curves[:] = draws.detection[last]
