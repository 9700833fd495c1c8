"""Wrong terms, which the joint-distribution test must notice."""

from unittest.mock import patch

from q2_arc._models.network import sampler as _sampler
from tests.models.network.joint import Case


def wrong_argument(name, position, wrong):
    """The sweep's update of that name, with one argument off by an error."""

    def fault(error):
        right = getattr(_sampler, name)

        def update(*given):
            changed = wrong(given[position], error)
            return right(*given[:position], changed, *given[position + 1 :])

        return patch.object(_sampler, name, update)

    return fault


def more_cells(amounts, error):
    return amounts._replace(cells=amounts.cells + error)


def larger(values, error):
    """By as much as a shape of about 4 would be, were it off by the error."""
    return values * (1 + error / 4)


def larger_sizes(graph, error):
    return graph._replace(size=larger(graph.size, error))


FAULTS = {
    "radii": (
        Case(0.5),
        wrong_argument("update_radii", 4, more_cells),
    ),
    "margins": (
        Case(0.02),
        wrong_argument("update_features", 2, larger_sizes),
    ),
    "diagonal of K": (
        Case(0.5, ("coupled",)),
        wrong_argument("update_edges", 3, lambda samples, error: samples + error),
    ),
    "sizes": (Case(0.02), wrong_argument("update_sizes", 2, larger)),
}
