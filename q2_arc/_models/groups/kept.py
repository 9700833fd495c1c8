"""What a chain keeps: the pairs that any group links, and each group's values there."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from q2_arc._models.network.kept import NO_EDGE, edge_draws
from q2_arc._numerics.random.choice import some
from q2_arc._posterior.draws import LayerDraws
from q2_arc._posterior.model import Chosen, Kept, Layout, Monitor, Part
from q2_arc._posterior.monitors import entries

if TYPE_CHECKING:
    from q2_arc._models.groups.sampler import Groups

LAYER = "joint"
_RESULTS = ("networks", "differences", "degrees", "hubs")


def group_draws(draws: LayerDraws, g: int) -> LayerDraws:
    """One group's edges, as a chain of `precision` keeps them."""
    partials = draws.partials[:, g]
    edges = np.where(partials == 0, NO_EDGE, draws.edges)
    return LayerDraws(draws.thin, edges=edges, partials=partials)


def _likely(layout: Layout) -> np.ndarray:
    """The pairs that over half of the draws link in some group."""
    every = np.concatenate([draws.edges.ravel() for draws in layout.chains])
    pairs, counts = np.unique(every[every != NO_EDGE], return_counts=True)
    return pairs[2 * counts > sum(len(draws.edges) for draws in layout.chains)]


def _combinations(
    weights: Callable[[int], np.ndarray],
) -> Callable[[Layout, Kept, int], Chosen]:
    """Chooses likely pairs, under each row of ``weights`` on the groups."""

    def choose(layout: Layout, kept: Kept, most: int) -> Chosen:
        rows, pairs = weights(layout.axes["group"].length), _likely(layout)
        pairs = pairs[some(len(pairs), most // len(rows))]
        ids = np.array(layout.study.feature_ids, object)
        ends = (list(ids[end]) * len(rows) for end in np.divmod(pairs, len(ids)))

        def values(draws: LayerDraws) -> np.ndarray:
            each = [
                edge_draws(group_draws(draws, g), pairs) for g in range(len(rows.T))
            ]
            return np.hstack(list(np.tensordot(rows, each, 1)))

        return Chosen(next(ends), next(ends), values)

    return choose


def _contrasts(groups: int) -> np.ndarray:
    earlier, later = np.triu_indices(groups, 1)
    return np.eye(groups)[later] - np.eye(groups)[earlier]


def _pairs(chain: "Groups") -> np.ndarray:
    first, second = chain.pairs()
    return first * len(chain.joint.pattern) + second


def _shares(chain: "Groups") -> np.ndarray:
    """Of the pairs with an edge, and of those with a difference."""
    chances, kind = np.exp(chain.joint.log_chances), chain.patterns.kind
    return np.array([chances[kind > 0].sum(), chances[kind > 1].sum()])


def _couplings(chain: "Groups") -> np.ndarray:
    return np.array(
        [
            member.occurrence().coupling.sum() / max(member.informed.sum(), 1)
            for member in chain.members
        ]
    )


_EDGES = Monitor("direct correlation", "edges", _RESULTS, _combinations(np.eye), 1000)
_CHANGES = Monitor(
    "difference", "differences", _RESULTS[1:], _combinations(_contrasts), 1000
)

GRAPHS = Part(
    (LAYER,),
    (
        Kept("edges", ("draw", "edge"), _pairs, np.int32, NO_EDGE),
        Kept(
            "partials",
            ("draw", "group", "edge"),
            lambda chain: chain.partials(*chain.pairs()),
            monitors=(_EDGES, _CHANGES),
        ),
        # See `Groups.tally`.
        Kept(
            "chances",
            ("result", "sign", "pair"),
            lambda chain: chain.tally / chain.tallied,
        ),
        Kept(
            "pattern_shares",
            ("draw", "share"),
            _shares,
            monitors=(Monitor("share of pairs", "shares of pairs", _RESULTS, entries),),
        ),
    ),
)

COUPLINGS = Part(
    (LAYER,),
    (
        Kept(
            "mean_coupling",
            ("draw", "group"),
            _couplings,
            monitors=(Monitor("mean coupling", "mean couplings", _RESULTS, entries),),
        ),
    ),
    uses=lambda study, settings: settings.coupled and any(study.informed("occurrence")),
)
