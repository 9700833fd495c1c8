"""One chain of all the groups, and its sweep."""

from collections.abc import Sequence

import numpy as np

from q2_arc._models.groups.columns import update_columns
from q2_arc._models.groups.crossing import Crossing, update_crossing
from q2_arc._models.groups.member import Member
from q2_arc._models.groups.patterns import all_patterns, draw_chances
from q2_arc._models.groups.prior import (
    LEAST_SPREAD,
    SIZE_SHAPE,
    USUAL_SPREAD,
    Joint,
    update_rates,
    update_sizes,
    update_slab,
)
from q2_arc._models.network.gradients import supported_rank
from q2_arc._models.network.graph import invert
from q2_arc._models.network.sampler import Problem
from q2_arc._numerics.random.streams import new_streams
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._numerics.simd.vectors import aligned_zeros, padded
from q2_arc._posterior.state import Record, Sampler

_SWEEPS_BETWEEN_INVERSIONS = 100
# The sizes t can stretch one weight over a very strong edge and a very weak one. Noise
# seldom takes this much from a partial correlation, and half of it too.
_MOST_WEAKENING = 0.25


class Groups(Sampler):
    """From a random start, whose shares of edges and of differences vary by chain.

    Parameters
    ----------
    problems : sequence of Problem
        One for each group.
    subjects : integer array or None
        Each sample's subject, group after group, if any is in several groups.

    Attributes
    ----------
    tally : (G + contrasts, 2, pairs) array
        In how many of the ``tallied`` sweeps since warm-up each group's edge was
        positive and negative, and then each difference: between unequal weights, or
        too large to put down to noise.
    """

    STATE = (
        "rng",
        "stream",
        "sweeps",
        "warming",
        "linking",
        *(f"joint.{name}" for name in ("pattern", "size", "rate", "slab")),
        "joint.log_chances",
        "traits",
        "reach",
        "tally",
        "tallied",
    )

    def __init__(
        self,
        rng: np.random.Generator,
        problems: Sequence[Problem],
        subjects: np.ndarray | None,
        rank: int,
    ) -> None:
        self.rng, self.stream = rng, new_streams(rng, 1)[0]
        self.usual_size = np.array([problem.usual_size for problem in problems])
        self.samples = np.array([len(problem.design) for problem in problems])
        groups, features = self.usual_size.shape
        self.patterns, self.contrasts = all_patterns(groups), np.triu_indices(groups, 1)
        self.joint = Joint(
            np.zeros((groups, features, features)),
            aligned_zeros(groups, padded(features), padded(features)),
            np.zeros((groups, features, features), np.int8),
            np.zeros((features, features), np.int16),
            self.usual_size.copy(),
            SIZE_SHAPE / self.usual_size,
            np.array([problem.freedom for problem in problems]),
            np.array([0.0, rng.uniform(LEAST_SPREAD, 2 * USUAL_SPREAD)]),
            np.log(self._first_chances()),
        )
        self.traits = self.reach = self.crossing = None
        if subjects is not None:
            self.traits = np.zeros((features, subjects.max() + 1))
            self.reach = np.full((groups, features), rng.uniform(0.2, 0.8))
            starts = np.r_[0, np.cumsum(self.samples)]
            self.crossing = Crossing(self.traits, self.reach, subjects, starts)
        self.members = [
            Member(rng, problem, rank, self.joint, self.crossing, g)
            for g, problem in enumerate(problems)
        ]
        self.sweeps, self.warming, self.linking = 0, True, False
        rows, pairs = groups + len(self.contrasts[0]), features * (features - 1) // 2
        self.tally, self.tallied = np.zeros((rows, 2, pairs), np.int32), 0

    def _first_chances(self) -> np.ndarray:
        """From 0.2 to 6 edges for each feature, of which up to a half differ."""
        kind = self.patterns.kind
        share = min(0.2 * 30 ** self.rng.random() / self.usual_size.shape[1], 0.5)
        differing = self.rng.uniform(0.02, 0.5)
        chances = np.where(kind == 1, 1 - differing, differing / np.sum(kind > 1))
        return np.where(kind == 0, 1 - share, share * chances)

    def sweep(self, crew: Crew) -> None:
        for member in self.members:
            member.warming = self.warming
            member.sweep(crew)
        if self.crossing is not None:
            self.update_subjects(self.crossing)
        if self.linking:
            self.update_graphs()
        update_rates(self.rng, self.joint, self.usual_size)
        if not self.warming:
            self._count()
        self.sweeps += 1

    def update_subjects(self, crossing: Crossing) -> None:
        parts = [member.hidden.residual for member in self.members]
        residual = np.hstack(parts)
        update_crossing(self.stream, crossing, self.joint.precision, residual)
        for part, start in zip(parts, crossing.starts, strict=False):
            part[:] = residual[:, start : start + part.shape[1]]

    def update_graphs(self) -> None:
        joint, patterns = self.joint, self.patterns
        if self.sweeps % _SWEEPS_BETWEEN_INVERSIONS == 0:
            for member in self.members:
                invert(member.graph)
        residuals = (member.hidden.residual for member in self.members)
        scatter = np.array([residual @ residual.T for residual in residuals])
        update_columns(self.stream, joint, patterns, scatter, self.samples)
        update_sizes(self.stream, joint, patterns)
        update_slab(self.stream, joint, patterns)
        linked = joint.pattern[self.pairs()]
        chances = draw_chances(self.rng, patterns, linked, len(joint.pattern))
        joint.log_chances[:] = np.log(chances)

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The j < k with an edge in any group."""
        pattern = self.joint.pattern
        first, second = np.divmod(np.flatnonzero(pattern != 0), len(pattern))
        return first[first < second], second[first < second]

    def partials(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """These pairs' partial correlations, in a row for each group."""
        precision = self.joint.precision
        scale = np.sqrt(precision[:, first, first] * precision[:, second, second])
        return -precision[:, first, second] / scale

    def _count(self) -> None:
        (first, second), (earlier, later) = self.pairs(), self.contrasts
        partials = self.partials(first, second)
        labels = self.patterns.labels[self.joint.pattern[first, second]].T
        changes = partials[later] - partials[earlier]
        weaker = np.minimum(np.abs(partials[later]), np.abs(partials[earlier]))
        differs = np.abs(changes) > np.maximum(weaker, _MOST_WEAKENING)
        differs |= labels[later] != labels[earlier]
        values = np.vstack([partials, changes * differs])
        features = len(self.joint.pattern)
        place = first * features - first * (first + 1) // 2 + second - first - 1
        self.tally[:, 0, place] += values > 0
        self.tally[:, 1, place] += values < 0
        self.tallied += 1

    def prune(self, rank: int | None) -> None:
        """To one rank, since a factor in one group would be edges in the others."""
        if rank is None and self.members[0].abundance.regression.rank:
            rank = max(
                supported_rank(m.abundance.factors, m.abundance.loadings, m.variance)
                for m in self.members
            )
        for member in self.members:
            member.prune(rank)

    def record(self) -> Record:
        record = super().record()
        for g, member in enumerate(self.members):
            record |= {f"group{g}.{key}": v for key, v in member.record().items()}
        return record

    def restore(self, record: Record, prefix: str = "") -> None:
        super().restore(record, prefix)
        for g, member in enumerate(self.members):
            member.restore(record, f"{prefix}group{g}.")
