"""Notice a table that was merged from several, each sequenced on its own.

Each table's depth multiplies all of its features alike. So the features fall into
blocks that rise and fall as wholes, and their loadings on the leading factors
gather at one point for each block. A guild of organisms can do that too, but its
total does not behave as a depth does.
"""

import itertools

import numpy as np
from scipy import stats
from scipy.cluster import hierarchy

from q2_arc._study.messages import count, listing
from q2_arc._study.table.cells import Table

_ADVICE = "If they were, give them apart, as table and other_tables."
# Only so much of a table is read, which bounds the cost.
_MOST_SAMPLES = 1000
_MOST_FEATURES = 150
_MOST_BLOCKS = 4
_SMALLEST_BLOCK = 5
_FEWEST_CELLS = 15
# The gap between two blocks' loadings, in standard deviations within a block.
# Cutting one normal cloud in two gives 2.7, and a uniform one 3.5.
_SEPARATION = 3.5
# The rank correlation of a block's level with its members' scatter. In a table of
# its own this is a little under 0, since a bloom lowers the other members.
_SCATTER = -0.36
# The log likelihood ratio by which depths must be likelier than guilds.
_EVIDENCE = 2.5


def warn_of_blocks(table: Table, covariates: np.ndarray, warnings: list[str]) -> None:
    """Warn of blocks of features that seem to have depths of their own."""
    blocks = find_blocks(table, covariates)
    if blocks:
        examples = "; ".join(listing(block, 3) for block in blocks)
        warnings.append(
            f"The common features fall into {count(len(blocks), 'block')} that rise "
            f"and fall as wholes ({examples}), as if the table was merged from tables "
            "that were sequenced separately. Their depths would then make false "
            f"correlations within and between the blocks. {_ADVICE}"
        )


def find_blocks(table: Table, covariates: np.ndarray) -> list[np.ndarray]:
    """The IDs of each block's common features, or an empty list.

    ``covariates`` has a row for each sample, and includes the intercept.
    """
    rows = np.arange(len(table.sample_ids))[:: -(-len(covariates) // _MOST_SAMPLES)]
    part, covariates = table.select(rows), covariates[rows]
    seen = part.values.getnnz(axis=0)
    sums = np.asarray(part.values.sum(axis=0)).ravel()
    common = np.lexsort([-sums, -seen])[:_MOST_FEATURES]
    enough = max(0.3 * len(rows), _FEWEST_CELLS + covariates.shape[1])
    common = np.sort(common[seen[common] >= enough])
    if len(common) < 2 * _SMALLEST_BLOCK or table.is_presence_only:
        return []
    cells = part.values[:, common].toarray()
    logs = _residual_logs(cells, covariates)
    variation = _variation(logs, cells > 0)
    for number in range(min(_MOST_BLOCKS, len(common) // _SMALLEST_BLOCK), 1, -1):
        loadings, noise = _factors(variation, number - 1)
        blocks = _cluster(loadings, number)
        if (
            len(blocks) == number
            and _are_apart(loadings, blocks)
            and _move_as_wholes(cells > 0, logs, noise, blocks)
            and _have_own_depths(cells, logs, noise, blocks, covariates)
        ):
            return [part.feature_ids[common[block]] for block in blocks]
    return []


def _residuals(values: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    return values - covariates @ np.linalg.lstsq(covariates, values, rcond=None)[0]


def _residual_logs(cells: np.ndarray, covariates: np.ndarray) -> np.ndarray:
    """Log cells less their sample's level and the covariates' part; 0 if absent."""
    present = cells > 0
    logs = np.log(np.where(present, cells, 1))
    logs -= present * logs.sum(axis=0) / present.sum(axis=0)
    logs -= (logs.sum(axis=1) / np.maximum(present.sum(axis=1), 1))[:, None] * present
    for column, rows in zip(logs.T, present.T, strict=True):
        column[rows] = _residuals(column[rows], covariates[rows])
    return logs


def _variation(logs: np.ndarray, present: np.ndarray) -> np.ndarray:
    """The variance of each pair's log ratio, where both are present."""
    mask = present.astype(float)
    shared = mask.T @ mask
    sums, squares = logs.T @ mask, (logs**2).T @ mask
    spread = squares + squares.T - 2 * logs.T @ logs
    spread -= (sums - sums.T) ** 2 / np.maximum(shared, 1)
    alone = np.diag(squares) / np.diag(shared)
    return np.where(
        shared >= 5, spread / np.maximum(shared - 1, 1), alone + alone[:, None]
    )


def _factors(variation: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """λ and ψ for which variation_jk ≈ ‖λ_j − λ_k‖² + ψ_j + ψ_k, by principal axes."""

    def centred(matrix: np.ndarray) -> np.ndarray:
        matrix = matrix - matrix.mean(axis=0)
        return matrix - matrix.mean(axis=1, keepdims=True)

    covariance = centred(-variation / 2)
    noise = np.diag(covariance)
    floor = max(0.05 * np.median(noise), 1e-12)
    for _ in range(4):
        common = covariance - centred(np.diag(noise))
        values, vectors = np.linalg.eigh(common)
        loadings = vectors[:, -rank:] * np.sqrt(np.maximum(values[-rank:], 0))
        noise = np.maximum(noise + np.diag(common) - (loadings**2).sum(axis=1), floor)
    return loadings, noise


def _cluster(loadings: np.ndarray, number: int) -> list[np.ndarray]:
    """Masks of up to ``number`` clusters, by Ward's method and then k-means."""
    labels = hierarchy.fcluster(hierarchy.linkage(loadings, "ward"), number, "maxclust")
    for _ in range(3):
        centres = [loadings[labels == k].mean(axis=0) for k in np.unique(labels)]
        labels = np.linalg.norm(loadings[:, None] - centres, axis=2).argmin(axis=1)
    return [labels == label for label in dict.fromkeys(labels)]


def _are_apart(loadings: np.ndarray, blocks: list[np.ndarray]) -> bool:
    """Whether each two blocks' loadings are tight beside the gap between them."""
    if min(block.sum() for block in blocks) < _SMALLEST_BLOCK:
        return False
    for first, second in itertools.combinations((loadings[b] for b in blocks), 2):
        gap = first.mean(axis=0) - second.mean(axis=0)
        spread = max((first @ gap).std(ddof=1), (second @ gap).std(ddof=1))
        # Few points fall into two tight groups by chance more easily.
        needed = _SEPARATION + 20 / (len(first) + len(second))
        if gap @ gap <= max(needed * spread, 0.2**2):
            return False
    return True


def _move_as_wholes(
    present: np.ndarray, logs: np.ndarray, noise: np.ndarray, blocks: list[np.ndarray]
) -> bool:
    """Whether a block's members scatter about as much where it is low as high."""
    slopes = []
    for block in blocks:
        rows = present[:, block].sum(axis=1) > 2
        if rows.sum() < _FEWEST_CELLS:
            return False
        own, weights = logs[rows][:, block], present[rows][:, block] / noise[block]
        level = np.average(own, 1, weights)
        scatter = np.average((own - level[:, None]) ** 2, 1, weights)
        slopes.append(stats.spearmanr(level, scatter)[0])
    return bool(np.mean(slopes) > _SCATTER)


def _have_own_depths(
    cells: np.ndarray,
    logs: np.ndarray,
    noise: np.ndarray,
    blocks: list[np.ndarray],
    covariates: np.ndarray,
) -> bool:
    """Whether the blocks' totals behave as depths, and not as amounts of guilds.

    A feature that blooms adds to its guild's total, and leaves the other members
    as they were. In a table of its own it takes reads from them, and leaves the
    total. So the log ratio of two guilds' totals varies more than that of their
    typical members, and for two tables it varies less.
    """
    totals = np.column_stack([cells[:, block].sum(axis=1) for block in blocks])
    rows = (totals > 0).all(axis=1)
    covariates = covariates[rows]
    freedom = rows.sum() - covariates.shape[1]
    if freedom < _FEWEST_CELLS:
        return False

    def evidence(as_guilds: np.ndarray, as_tables: np.ndarray) -> float:
        left = _residuals(np.column_stack([as_guilds, as_tables]), covariates)
        guilds, tables = np.log(left.var(axis=0) + 1e-12)
        return freedom / 2 * (guilds - tables)

    weights = (cells[rows] > 0) / noise
    typical = [np.average(logs[rows][:, b], 1, weights[:, b]) for b in blocks]
    depths = np.log(totals[rows]).T
    ratios = [
        evidence(typical[a] - typical[b], depths[a] - depths[b])
        for a, b in itertools.combinations(range(len(blocks)), 2)
    ]
    if min(ratios) > 0 and sum(ratios) > _EVIDENCE:
        return True
    if len(blocks) > 2:
        return False
    # One table's depth is unrelated to the ratio of its guilds. For two tables,
    # that is true of a weighted mean of their log depths instead.
    whole = np.log(totals[rows].sum(axis=1))
    by_depth = max(
        evidence(whole, share * depths[0] + (1 - share) * depths[1])
        for share in (0, 0.25, 0.5, 0.75, 1)
    )
    return by_depth + max(ratios[0], -_EVIDENCE) > _EVIDENCE
