"""One group's own part of a chain: all of `precision` but the edges.

Its margin move scales a row of K by s. Here t grows by s² with it, so the weights
stay tied, and λ shrinks by s. The move then weighs only their priors,

    s^(2 SIZE_SHAPE) exp(−v t s²)   and   s^(2 REACH_SHAPE) exp(−REACH_SCALE s² / λ²)

and the group's `Graph` is set up so that `edges.row_prior` gives just that. It counts
one more power of s for each edge, which an auxiliary Gamma(edges / 2, t) supplies.
"""

import numpy as np
from numpy import float32

from q2_arc._models.groups.crossing import REACH_SCALE, REACH_SHAPE, Crossing
from q2_arc._models.groups.prior import SIZE_SHAPE, Joint
from q2_arc._models.network.cells import Hidden, Observed
from q2_arc._models.network.edges import Graph, scale_covariance
from q2_arc._models.network.effects import new_predictors
from q2_arc._models.network.features import draw_cells, new_row, read_row
from q2_arc._models.network.margins import update_margin
from q2_arc._models.network.sampler import Direct, Problem
from q2_arc._models.network.shapes import ShapePrior
from q2_arc._models.regression.regression import Regression
from q2_arc._numerics.runtime.jit import kernel


class Member(Direct):
    """Group g of ``joint``. It never starts ``linking`` by itself."""

    def __init__(
        self,
        rng: np.random.Generator,
        problem: Problem,
        rank: int,
        joint: Joint,
        crossing: Crossing | None,
        g: int,
    ) -> None:
        super().__init__(rng, problem, rank)
        joint.precision[g] = self.graph.precision
        joint.covariance[g] = self.graph.covariance
        self.graph = self.graph._replace(
            precision=joint.precision[g],
            covariance=joint.covariance[g],
            signs=joint.linked[g],
            strength=np.array([np.inf]),
            freedom=2 * (SIZE_SHAPE + REACH_SHAPE * (crossing is not None)) - 2,
        )
        self.tally = np.zeros((0, 0, 0))
        self._joint, self._crossing, self._g = joint, crossing, g

    def offsets(self) -> np.ndarray:
        """The (d, n) λ a, which e leaves out."""
        crossing, g = self._crossing, self._g
        if crossing is None:
            return np.zeros_like(self.hidden.residual)
        subject = crossing.subject[crossing.starts[g] : crossing.starts[g + 1]]
        offsets = crossing.reach[g, :, None] * crossing.traits[:, subject]
        return np.ascontiguousarray(offsets, float32)

    def set_row_priors(self) -> None:
        graph, size = self.graph, self._joint.size[self._g]
        half = self._joint.rate[self._g] * size
        half += self.rng.gamma(graph.signs.sum(axis=1) / 2)
        if self._crossing is not None:
            half += REACH_SCALE / self._crossing.reach[self._g] ** 2
        graph.size[:] = (graph.freedom + 2) * graph.precision.diagonal() / (2 * half)

    def update_features(self) -> None:
        self.set_row_priors()
        before = self.graph.precision.diagonal().copy()
        if self._crossing is None:
            super().update_features()
        else:
            _update_with_offsets(
                self.problem.observed,
                self.hidden,
                self.graph,
                self.abundance.regression,
                self.presence.regression,
                ShapePrior(*self.shapes),
                self.steps,
                self.learning,
                self.offsets(),
            )
        growth = self.graph.precision.diagonal() / before
        self._joint.size[self._g] *= growth
        if self._crossing is not None:
            self._crossing.reach[self._g] /= np.sqrt(growth)

    def prune(self, rank: int | None) -> None:
        if self.abundance.regression.rank:
            super().prune(rank)
            self.hidden.residual[:] -= self.offsets()


@kernel
def _update_with_offsets(
    observed: Observed,
    hidden: Hidden,
    graph: Graph,
    abundance: Regression,
    presence: Regression,
    prior: ShapePrior,
    steps: np.ndarray,
    learning: float,
    offsets: np.ndarray,
) -> None:
    """The pass over the features, with λ a as part of E(e), which shrinks by s too."""
    features, samples = observed.sign.shape
    row, row_scales = new_row(samples), np.empty(features)
    for_mean, for_presence = new_predictors(abundance), new_predictors(presence)
    for k in range(features):
        read_row(k, observed, hidden, graph, presence, for_presence, row)
        for i in range(samples):
            row.mean[i] -= offsets[k, i]
            row.expected[i] += offsets[k, i]
        given = k, observed, hidden, row, graph, abundance, presence
        row_scales[k] = update_margin(*given, prior, steps[k], learning)
        draw_cells(*given, for_mean, for_presence)
        for i in range(samples):
            hidden.residual[k, i] -= offsets[k, i] / float32(row_scales[k])
    scale_covariance(graph, row_scales)
