"""Samples and features on the axes of a layer's factors."""

import numpy as np
import pandas as pd
from scipy import linalg
from scipy.spatial.distance import pdist, squareform
from skbio import DistanceMatrix, OrdinationResults

from q2_arc._models.regression.results.predictors import residual_variance
from q2_arc._posterior.effects import check_layer
from q2_arc._posterior.fit import Fit

_FEWEST_AXES = 3


def ordinate(
    fit: Fit, layer: str = "abundance", kept: str | None = None
) -> tuple[OrdinationResults, DistanceMatrix]:
    """A biplot of the factors, and the Euclidean distances between its samples.

    ``kept`` is the layer of the model that keeps them, if that has another name.

    Notes
    -----
    Draws of the factors F and loadings Λ differ by rotation, sign and, between
    chains, rank. Their product FΛ′ does not, so averaging it aligns them all
    exactly. The axes are the principal components of that average.

    Each feature is first divided by its residual standard deviation, factors
    and noise together; otherwise a few abundant features would set every axis.
    A feature's coordinate is then its correlation with the axis, and an axis's
    share has as its denominator all the residual variance: one unit a feature.
    """
    check_layer(layer)
    kept = kept or layer
    rank = max(draws.rank for draws in fit.layer(kept))
    if rank == 0:
        raise ValueError(
            f"The {layer} layer of this fit has no factors, so there is nothing to "
            "ordinate. Use the other layer, or fit again with an occurrence_rank "
            "of 1 or more."
        )
    informed = ~(fit.study.always_present & (layer == "occurrence"))
    if not informed.any():
        raise ValueError(
            "Every feature is present in every sample, so occurrence cannot tell "
            "the samples apart. Use the abundance layer."
        )
    term = _standardised_factor_term(fit, kept)
    term[:, ~informed] = 0
    directions = _principal_directions(term, rank)
    scores = (term @ directions.astype(np.float32)).astype(np.float64)
    squares = np.sum(scores**2, axis=0)
    order = np.argsort(-squares, kind="stable")
    scores, directions, squares = scores[:, order], directions[:, order], squares[order]
    variances = squares / len(scores)

    samples, features = list(fit.study.sample_ids), list(fit.study.feature_ids)
    axes = [f"PC{i + 1}" for i in range(max(len(order), _FEWEST_AXES))]
    spare = (0, len(axes) - len(order))
    biplot = OrdinationResults(
        "ARC",
        f"Principal axes of the ARC model's {layer} factors",
        eigvals=pd.Series(np.pad(squares, spare), axes),
        samples=pd.DataFrame(_drawable(scores), samples, axes),
        features=pd.DataFrame(
            _drawable(directions * np.sqrt(variances)), features, axes
        ),
        proportion_explained=pd.Series(np.pad(variances / informed.sum(), spare), axes),
    )
    return biplot, DistanceMatrix(squareform(pdist(scores)), ids=samples)


def _drawable(coordinates: np.ndarray) -> np.ndarray:
    """Add the axes that Emperor needs. They explain nothing.

    It draws three, and shows a blank plot where the second has no extent. So a
    lone axis is repeated, which puts its points on the diagonal.
    """
    if coordinates.shape[1] == 1:
        coordinates = np.tile(coordinates, 2)
    return np.pad(
        coordinates, [(0, 0), (0, max(0, _FEWEST_AXES - coordinates.shape[1]))]
    )


def _standardised_factor_term(fit: Fit, layer: str) -> np.ndarray:
    """The (n, d) posterior mean of the centred FΛ′, in residual deviations."""
    term = np.zeros(fit.study.proportions.shape, np.float32)
    variance = np.zeros(term.shape[1])
    count = 0
    for draws in fit.layer(layer):
        noises = draws.arrays.get("latent_variance")
        if noises is None:
            noises = residual_variance(fit, draws)[draws.snapshots]
        for factors, draw, noise in zip(
            draws.factors, draws.snapshots, noises, strict=True
        ):
            centred, loadings = factors - factors.mean(axis=0), draws.loadings[draw]
            term += centred @ loadings.T
            covariance = centred.T @ centred / len(centred)
            variance += np.sum(loadings @ covariance * loadings, axis=1) + noise
            count += 1
    term /= count * np.sqrt(variance / count).astype(np.float32)
    return term


def _principal_directions(matrix: np.ndarray, most: int) -> np.ndarray:
    """Leading right singular vectors, each with its largest entry positive."""
    size = matrix.shape[1]
    _, vectors = linalg.eigh(
        (matrix.T @ matrix).astype(np.float64),
        subset_by_index=(max(0, size - most), size - 1),
        overwrite_a=True,
    )
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    return vectors * np.sign(largest)
