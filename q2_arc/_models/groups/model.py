"""The description of the model of `q2_arc.compare_networks`, which `groups` defines."""

import math
from dataclasses import replace
from typing import Any

from q2_arc._models.groups.kept import COUPLINGS, GRAPHS, LAYER
from q2_arc._models.network.model import DIRECT
from q2_arc._models.regression.rank import check_rank
from q2_arc._posterior.model import Axis, Start
from q2_arc._settings import GroupSettings


def _rank(study: Any, settings: GroupSettings) -> int:
    """Where every group starts: the least of where each would start alone."""
    axes = (DIRECT.axes(group, settings, LAYER) for group in study.groups.values())
    return min(each["factor"].expected or 0 for each in axes)


def _axes(study: Any, settings: GroupSettings, layer: str) -> dict[str, Axis]:
    groups = len(study.groups)
    return DIRECT.axes(study, settings, layer) | {
        "group": Axis(groups, labels=list(study.groups)),
        "result": Axis(groups + math.comb(groups, 2)),
        "share": Axis(2, labels=("with an edge", "with a difference")),
    }


def _starter(study: Any, settings: GroupSettings) -> Start:
    from q2_arc._models.groups.sampler import Groups  # which imports the kernels
    from q2_arc._models.groups.start import new_problems

    problems = new_problems(study, settings.power, settings.coupled)
    rank = _rank(study, settings)
    return lambda layer, rng: Groups(rng, problems, study.crossing, rank)


def _check(study: Any, settings: GroupSettings) -> None:
    DIRECT.chain_sampling().check(study, settings)
    for group in study.groups.values():
        check_rank("rank", settings.rank, *group.proportions.shape)


def _working_bytes(study: Any, settings: GroupSettings, running: int) -> float:
    groups, pairs = len(study.groups), len(study.feature_ids) ** 2
    more = running * 40 * (groups - 1) + (12 + 4 * running) * groups * (groups + 1)
    return (
        DIRECT.chain_sampling().working_bytes(study, settings, running) + more * pairs
    )


COMPARISON = replace(
    DIRECT,
    name="comparison",
    action="compare-networks",
    settings=GroupSettings,
    layers=(LAYER,),
    parts=(GRAPHS, COUPLINGS),
    axes=_axes,
    sampling=replace(
        DIRECT.chain_sampling(),
        starter=_starter,
        check=_check,
        working_bytes=_working_bytes,
        stored=False,
    ),
    offers=None,
)
