"""What each feature's variance is due to."""

import numpy as np
import pandas as pd

from q2_arc._models.regression.results.predictors import residual_variance
from q2_arc._posterior.fit import Fit
from q2_arc._study.study import SUBJECTS, Grouping

_ROLES = {"covariates": "covariate", "depth": "depth", "space and time": "basis"}
_DRAWS_PER_CHAIN = 50


def variance_shares(fit: Fit, layer: str) -> pd.DataFrame:
    """Features × the model's parts: posterior mean variances, as shares of their sum.

    The design's terms vary over the samples that inform the layer, which for
    abundance are those that hold the feature. Covariances between parts are left
    out. A feature that is always present has no occurrence shares: they are NaN.
    """
    study, chains = fit.study, fit.layer(layer)
    design = study.designs[layer]
    step = max(1, len(chains[0].loadings) // _DRAWS_PER_CHAIN)
    present = study.proportions.tocsc()
    parts = {}
    for name, role in _ROLES.items():
        columns = design.columns(role)
        if not len(columns):
            continue
        matrix = design.matrix[:, columns]
        covariance = _covariance(matrix)
        variance = parts[name] = np.empty(len(study.feature_ids))
        for feature, rows in enumerate(np.split(present.indices, present.indptr[1:-1])):
            if layer == "abundance":
                covariance = _covariance(matrix[rows])
            draws = np.concatenate(
                [chain.coefficients[::step, feature, columns] for chain in chains]
            )
            variance[feature] = np.sum(draws @ covariance * draws) / len(draws)

    def average(per_chain: list[np.ndarray]) -> np.ndarray:
        return np.concatenate(per_chain).mean(axis=0, dtype=np.float64)

    names = [SUBJECTS] * (study.subjects is not None)
    names += [part_name(grouping) for grouping in study.random_effects]
    if len(names) == 1:
        parts[names[0]] = average([chain.subject_variance for chain in chains])
    elif names:
        by_grouping = average([chain.grouping_variance for chain in chains])
        parts |= zip(names, by_grouping.T, strict=True)
    parts["factors"] = average(
        [np.einsum("tkj,tkj->tk", chain.loadings, chain.loadings) for chain in chains]
    )
    parts["noise"] = average([residual_variance(fit, chain) for chain in chains])
    table = pd.DataFrame(parts, index=list(study.feature_ids))
    if layer == "occurrence":
        table.loc[study.always_present] = np.nan
    return table.div(table.sum(axis=1), axis=0)


def part_name(grouping: Grouping) -> str:
    """A random effect's column of the shares, which no other part can have."""
    return f"groups of {grouping.name}"


def _covariance(matrix: np.ndarray) -> np.ndarray:
    centred = matrix - matrix.mean(axis=0)
    return centred.T @ centred / len(matrix)
