"""Each pair's association in its own cells, with crowding allowed for.

A bloom of one feature lowers the shares of all the others. In logs that is one offset
for each library, which the mean over its features measures and no one feature sways.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from q2_arc._models.arc.results.chance import normal_scores
from q2_arc._models.arc.results.checks import mean_radius
from q2_arc._models.arc.results.within import within_groups
from q2_arc._models.regression.results.predictors import expected, residual_variance
from q2_arc._posterior.fit import Fit

_ROUNDS, _NEWTON_STEPS = 3, 12
# A feature's variance is pooled with this many cells of the usual variance.
_POOLED_CELLS = 5
# At most the chance that any unrelated feature seems to have a partner.
_FALSE_PARTNER = 0.01
_BLOCK, _TINY = 256, 1e-9


class Scores(NamedTuple):
    """(d, d) z-scores, and the correlations that they show if the estimates are true.

    A correlation times its ``sensitivity`` is the mean of its score. ``crowded`` is how
    much of what the estimates predict is due to crowding alone, where that is known.
    """

    z: np.ndarray
    expected: np.ndarray
    sensitivity: np.ndarray
    crowded: float = 0.0


class _Logs:
    """log share = a library's ``room`` + a feature's regression + ``rest``.

    ``freedom`` is the share of a feature's cells that its regression leaves free, and
    ``weights`` is its part in the room.
    """

    def __init__(self, fit: Fit) -> None:
        study, cells = fit.study, fit.study.proportions.tocsc()
        self.tables = tables = study.tables
        self.present = cells.astype(bool).toarray()
        self.rows = np.split(cells.indices, cells.indptr[1:-1])
        logs = np.split(np.log(cells.data), cells.indptr[1:-1])
        design, levels = study.designs["abundance"].matrix, study.levels
        self.room = -2 * np.log(mean_radius(fit))
        self.rest = np.zeros(cells.shape, np.float32, order="F")
        # Where the load was measured, the radius is the room.
        self.learned = np.ones(len(self.room), bool)
        if study.log_load is not None:
            self.learned[: len(design)] = np.isnan(study.log_load)
        free = np.zeros(len(logs))
        for done in range(_ROUNDS + 1):
            for k, rows in enumerate(self.rows):
                room = self.room[len(design) * tables.of[k] + rows]
                values = np.column_stack([design[rows], logs[k] - room])
                values, used = within_groups(levels[:, rows], values)
                axes, strength, _ = np.linalg.svd(values[:, :-1], full_matrices=False)
                basis, response = axes[:, strength > 1e-6], values[:, -1]
                self.rest[rows, k] = response - basis @ (basis.T @ response)
                free[k] = max(len(rows) - used - basis.shape[1], 0)
            if not done:
                # Weights that followed the room would hand it to the largest guild.
                squares = np.sum(self.rest**2, axis=0, dtype=float) + _TINY
                pooled = squares + _POOLED_CELLS * squares.sum() / max(free.sum(), 1)
                self.freedom = free / study.occurrences
                self.weights = self.freedom * (free + _POOLED_CELLS) / pooled
                seen = tables.split(study.proportions.astype(bool))
                self.totals = seen @ self.weights + _TINY
            if done < _ROUNDS:
                weights = tables.held * self.weights.astype(np.float32)
                sums = np.concatenate([self.rest @ own for own in weights])
                self.room += self.learned * (sums / self.totals)


def amount_scores(fit: Fit, estimate: np.ndarray) -> Scores:
    """From the normal scores of the logs' residuals, where both are present."""
    logs, tables = _Logs(fit), fit.study.tables
    z, sensitivity = _standard_products(logs)
    partners = (z > -special.ndtri(_FALSE_PARTNER / len(z) ** 2)) & (estimate > 0)
    np.fill_diagonal(partners, False)
    alone = ~np.column_stack([partners[:, held].any(axis=1) for held in tables.held])
    return Scores(z, _centred(logs, estimate, alone), sensitivity)


def _standard_products(logs: _Logs) -> tuple[np.ndarray, np.ndarray]:
    """The pairs' z-scores and sensitivities."""
    tables, scores = logs.tables, np.zeros_like(logs.rest)
    for k, rows in enumerate(logs.rows):
        own = normal_scores(logs.rest[rows, k])
        scores[rows, k] = own / max(own.std(), _TINY)
    products = scores.T @ scores
    del scores
    parts = logs.present.astype(np.float32)
    shared, free = parts.T @ parts, np.sqrt(logs.freedom, dtype=np.float32)
    # Taking out a weighted mean makes unrelated features look opposed by this much.
    parts *= np.sqrt(logs.weights, dtype=np.float32)
    parts *= tables.by_feature(np.sqrt(logs.learned / logs.totals, dtype=np.float32))
    products += parts.T @ parts * (tables.of[:, None] == tables.of)
    del parts
    scale = np.sqrt(np.outer(free, free) / np.maximum(shared, 1))
    return products * scale, shared * scale


def _centred(logs: _Logs, estimate: np.ndarray, alone: np.ndarray) -> np.ndarray:
    """What is left of the correlations, as the room takes what features share.

    It would take a feature's opposition to all the others too. But that is just what a
    bloom leaves behind, so it is asked to show in full where the feature is ``alone``,
    with no other that clearly rises with it. That has a column for each table's room.
    """
    roots = logs.tables.held.T * np.sqrt(logs.weights)[:, None]
    inverse = (logs.learned / logs.totals).reshape(logs.tables.count, -1)
    shares = roots * (inverse @ logs.present).T / len(logs.present)
    left = np.array(estimate, float)
    np.fill_diagonal(left, 0)
    with_room = left @ shares
    taken = with_room - roots @ (shares.T @ with_room) / 2
    left -= _both_ways(roots, taken)
    # What centring does to unrelated features, which the scores have had added back.
    weighted = roots * inverse.mean(axis=1)
    own = np.sum(weighted * roots, axis=1)
    spread = np.sqrt(np.maximum(1 + np.diag(left) - own, 0.01))
    opposed = alone * np.minimum(with_room, 0)
    np.add(left, _both_ways(roots, opposed), out=left, where=estimate < 0)
    usual = weighted @ roots.T
    left -= usual
    left /= spread
    left /= spread[:, None]
    left += usual
    return left.clip(-1, 1, out=left).astype(np.float32)


def _both_ways(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A B′ + B A′."""
    return np.hstack([first, second]) @ np.hstack([second, first]).T


def presence_scores(fit: Fit, estimate: np.ndarray) -> Scores:
    """From presence less its chance. To first order, the covariance is ρ φ(a) φ(b)."""
    logs, design = _Logs(fit), fit.study.designs["occurrence"].matrix
    room = logs.room.reshape(logs.tables.count, -1).T
    room = room - design @ np.linalg.lstsq(design, room, rcond=None)[0]
    room = logs.tables.spread(room / np.maximum(room.std(axis=0), 1e-3))
    room = np.broadcast_to(room, logs.present.shape)
    probits = _probits(fit)
    density = np.exp(-(probits**2) / 2) / np.float32(np.sqrt(2 * np.pi))
    chance, sensitivity = special.ndtr(probits, out=probits), density.T @ density
    del density
    spread, moved = _spread(chance), -chance
    sensitivity /= spread
    for start in range(0, chance.shape[1], _BLOCK):
        block = np.s_[:, start : start + _BLOCK]
        chance[block] = _given_room(logs.present[block], chance[block], room[block])
    moved += chance
    predicted = np.triu(estimate * sensitivity, 1)
    crowded = np.sum(moved.T @ moved / spread * predicted) / np.sum(predicted**2)
    del moved, predicted
    spread, rest = _spread(chance), logs.present - chance
    return Scores(rest.T @ rest / spread, estimate, sensitivity, crowded)


def _spread(chance: np.ndarray) -> np.ndarray:
    """Of the sum of two unrelated features' products."""
    variance = chance * (1 - chance)
    return np.sqrt(variance.T @ variance + _TINY)


def _probits(fit: Fit) -> np.ndarray:
    """Of each cell's chance of presence, with its sample's own factors unknown."""
    chains = fit.layer("occurrence")
    total = np.zeros(fit.study.proportions.shape, np.float32)
    for draws in chains:
        variance = np.einsum("tkj,tkj->tk", draws.loadings, draws.loadings)
        variance += residual_variance(fit, draws)
        total += expected(fit, "occurrence", draws) / np.sqrt(variance.mean(axis=0))
    return np.clip(total / len(chains), -4, 4)


def _given_room(
    present: np.ndarray, chance: np.ndarray, room: np.ndarray
) -> np.ndarray:
    """The chances after a logistic regression on their own log odds and the room.

    Crowding can only hide a feature. One that is seen more often where there is less
    room, as in a richer sample, keeps its chances. The priors are standard normal.
    """
    offset = special.logit(chance.T.astype(float))
    columns = np.stack(np.broadcast_arrays(1.0, offset, room.T), axis=1)
    slopes = np.zeros((len(offset), 1, 3))
    for _ in range(_NEWTON_STEPS):
        fitted = special.expit(offset[:, None] + slopes @ columns)
        curvature = (columns * (fitted * (1 - fitted))) @ columns.swapaxes(1, 2)
        gradient = columns @ (present.T[:, None] - fitted).swapaxes(1, 2)
        step = np.linalg.solve(curvature + np.eye(3), gradient - slopes.swapaxes(1, 2))
        # A full step may overshoot.
        step /= np.maximum(2 * np.abs(step).max(axis=1, keepdims=True), 1)
        slopes += step.swapaxes(1, 2)
    fitted = special.expit(offset + (slopes @ columns)[:, 0])
    return np.where(slopes[:, 0, 2] > 0, fitted.T, chance)
