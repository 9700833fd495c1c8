"""Several groupings of the samples, crossed or nested, each with random intercepts.

Each is what `subjects` describes, with its own variances. They take turns, a sweep
each, as the regression's subjects, whose intercepts are drawn in one block with θ. The
rest wait as a known offset. So the cost is linear in the number of levels, and a
covariate that is constant within groups moves freely on their turn.
"""

from itertools import combinations, pairwise
from typing import Any

import numpy as np

from q2_arc._models.regression.regression import Others
from q2_arc._models.regression.subjects import Subjects
from q2_arc._numerics.graphs.partitions import enclosing, join
from q2_arc._posterior.state import Record, Stateful


class Groupings(Stateful):
    """``parts`` has one `Subjects` for each row of ``levels``, which is (R, n)."""

    STATE = ("turn",)

    def __init__(self, levels: np.ndarray, scale: np.ndarray) -> None:
        self.parts, self.turn = [Subjects(scale, row) for row in levels], 0
        self._shape = len(scale), levels.shape[1]
        self._pairs = []
        for pair in combinations(self.parts, 2):
            blocks = join([part.levels for part in pair])
            self._pairs.append([(p, enclosing(p.levels, blocks)) for p in pair])

    @property
    def active(self) -> Subjects | None:
        return self.parts[self.turn] if self.parts else None

    @property
    def waiting(self) -> list[Subjects]:
        return [part for part in self.parts if part is not self.active]

    def arrays(self) -> dict[str, Any]:
        """A `Regression`'s fields for this turn, which the parts then share."""
        (features, samples), waiting = self._shape, self.waiting
        bounds = np.cumsum([0, *(part.effects.shape[1] for part in waiting)])
        others = Others(
            levels=np.empty((len(waiting), samples), np.uint32),
            bounds=bounds,
            effects=np.empty((features, bounds[-1])),
            variance=np.empty((len(waiting), features)),
            prior=np.empty((len(waiting), features)),
        )
        for r, (start, stop) in enumerate(pairwise(bounds)):
            others.levels[r] = start + waiting[r].levels
            effects = others.effects[:, start:stop]
            waiting[r].move_to(effects, others.variance[r], others.prior[r])
        part = self.active or Subjects(np.ones(features), np.empty(0, int))
        part.move_to(np.empty(part.effects.shape), *np.empty((2, features)))
        return {
            "subject": part.levels,
            "subject_effects": part.effects,
            "subject_variance": part.variance,
            "subject_prior": part.prior,
            "others": others,
        }

    def waiting_means(self, rank: int, width: int) -> tuple[np.ndarray, np.ndarray]:
        """The g of each waiting level, as padded rows, and their 1 / κ."""
        count = sum(len(part.means) for part in self.waiting)
        means, precision, start = np.zeros((count, width)), np.empty((rank, count)), 0
        for part in self.waiting:
            own = slice(start, start + len(part.means))
            means[own, :rank], precision[:, own] = part.means, 1 / part.between[:, None]
            part.means = means[own, :rank]  # so that it moves with them
            start = own.stop
        return means, precision

    def exchange(self, rng: np.random.Generator) -> None:
        """Move u, and then g, between each two groupings, leaving every sum as it is.

        In a block of levels that no sample ties to the rest, such as a cage and its
        mice, draw c in (u, u′) → (u + c, u′ − c). Only the priors change.
        """
        for (a, in_a), (b, in_b) in self._pairs:
            sizes = np.bincount(in_a)[:, None], np.bincount(in_b)[:, None]
            for first, second, spread_a, spread_b in (
                (a.effects.T, b.effects.T, a.variance, b.variance),
                (a.means, b.means, a.between, b.between),
            ):
                precision = sizes[0] / spread_a + sizes[1] / spread_b
                pull = np.zeros(precision.shape)
                np.add.at(pull, in_b, second / spread_b)
                np.add.at(pull, in_a, -first / spread_a)
                c = rng.normal(pull / precision, precision**-0.5)
                first += c[in_a]
                second -= c[in_b]

    def record(self) -> Record:
        record = super().record()
        for r, part in enumerate(self.parts):
            record |= {f"{r}.{key}": value for key, value in part.record().items()}
        return record

    def restore(self, record: Record, prefix: str = "") -> None:
        super().restore(record, prefix)
        for r, part in enumerate(self.parts):
            part.restore(record, f"{prefix}{r}.")
