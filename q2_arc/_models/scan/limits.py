"""Refusing, before any long work, a scan that cannot be made."""

from q2_arc._numerics.runtime.resources import memory_limit
from q2_arc._scores.factors import FEWEST_DEGREES_OF_FREEDOM, largest_rank
from q2_arc._scores.frame import Frame
from q2_arc._study.messages import count
from q2_arc._study.study import Study

MOST_NODES = 100_000
# Of samples × nodes². This many take about half an hour on two cores.
MOST_PRODUCTS = 1e14
# Python, the libraries and the compiled kernels.
_BASELINE = 450e6
_FEWER = "Raise min_occurrences or min_prevalence to keep fewer features."


def check(study: Study, rank: int | str, threads: int) -> None:
    """Raise a ValueError that says which limit the scan is past, if it is."""
    (samples, features), nodes = study.proportions.shape, len(study.node_ids)
    most = min(MOST_NODES, int((MOST_PRODUCTS / samples) ** 0.5))
    if nodes > most:
        raise ValueError(
            f"{nodes:,} nodes are left after filtering, and a scan of {samples:,} "
            f"samples can have at most {most:,}. {_FEWER}"
        )
    needed, limit = estimate_memory(study, threads), memory_limit()
    if needed > limit:
        raise ValueError(
            f"Scanning {samples:,} samples and {nodes:,} nodes would take about "
            f"{needed / 2**30:.1f} GiB of memory, and {limit / 2**30:.1f} GiB is "
            f"available. {_FEWER}"
        )
    left = Frame.of(study).degrees_of_freedom
    if left < FEWEST_DEGREES_OF_FREEDOM:
        raise ValueError(
            f"The covariates, subjects and groups leave {max(left, 0)} degrees of "
            f"freedom among the {count(samples, 'sample')}, and a scan needs "
            f"{FEWEST_DEGREES_OF_FREEDOM}. Links are found within subjects and groups, "
            "so use more samples of each, or fewer terms."
        )
    largest = largest_rank(left, features)
    if isinstance(rank, int) and rank > largest:
        raise ValueError(
            f"rank={rank} is more than {count(samples, 'sample')} of "
            f"{count(features, 'feature')} allow. The largest is {largest}."
        )


def estimate_memory(study: Study, threads: int) -> float:
    """The peak bytes of a process that makes the scan and its network."""
    samples, nodes = len(study.sample_ids), len(study.node_ids)
    columns = len(study.designs["abundance"].names) + 1
    strata = min(max((len(g.ids) for g in study.groupings), default=0) + 65, samples)
    # The cells are held by the caller, the study, the margins and the shuffled copy.
    held = 80 * study.proportions.nnz + 4 * samples * nodes + 16 * strata * nodes
    margins = (
        2 * samples * nodes + 8 * samples * columns**2 + 20_000 * samples * threads
    )
    # Each node's candidates and their correlations, its draws, and each chain's state.
    graph = nodes * (24_000 + 7_500 * min(threads, 4))
    return _BASELINE + held + max(margins, graph)
