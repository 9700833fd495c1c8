"""From the groups' studies to what their chains share."""

from collections.abc import Sequence
from dataclasses import replace

from q2_arc._models.network.sampler import Problem
from q2_arc._models.network.scales import POWERS, choose_scales
from q2_arc._models.network.start import new_problem
from q2_arc._study.groups import GroupedStudy
from q2_arc._study.study import Study

# The groups' mean ν. It also says how closely t follows K's diagonal: with less, one
# weight could stand for edges of very different strengths.
PRIOR_SAMPLES = 10.0


def new_problems(
    study: GroupedStudy, power: float | str, coupled: bool
) -> list[Problem]:
    """With the same powers, and ν shared out by size, so all are shrunk alike."""
    groups, samples = study.groups.values(), len(study.sample_ids)
    by_table = zip(*(group.parts() for group in groups), strict=True)
    powers = [
        _likeliest(each) if isinstance(power, str) else power for each in by_table
    ]
    share = PRIOR_SAMPLES * len(groups) / samples
    return [
        replace(new_problem(g, powers, coupled), freedom=share * len(g.sample_ids))
        for g in groups
    ]


def _likeliest(groups: Sequence[Study]) -> float:
    """The power of one table, over all the groups."""

    def likelihood(power: float) -> float:
        scales = (choose_scales(g.proportions, power, g.log_load) for g in groups)
        return sum(each.log_likelihood() for each in scales)

    return max(POWERS, key=likelihood)
