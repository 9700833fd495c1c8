"""From the groups' studies to what their chains share."""

from dataclasses import replace

from q2_arc._model.precision.sampler import Problem
from q2_arc._model.precision.scales import POWERS, choose_scales
from q2_arc._model.precision.start import new_problem
from q2_arc._study.groups import GroupedStudy

# The groups' mean ν. It also says how closely t follows K's diagonal: with less, one
# weight could stand for edges of very different strengths.
PRIOR_SAMPLES = 10.0


def new_problems(
    study: GroupedStudy, power: float | str, coupled: bool
) -> list[Problem]:
    """With one power, and ν shared out by size, so that all are shrunk alike."""
    groups, samples = study.groups.values(), len(study.sample_ids)

    def likelihood(power: float) -> float:
        scales = (choose_scales(g.proportions, power, g.log_load) for g in groups)
        return sum(each.log_likelihood() for each in scales)

    if isinstance(power, str):
        power = max(POWERS, key=likelihood)
    share = PRIOR_SAMPLES * len(groups) / samples
    return [
        replace(new_problem(g, power, coupled), freedom=share * len(g.sample_ids))
        for g in groups
    ]
