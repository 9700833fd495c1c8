"""Occurrence and composition for new samples."""

from typing import Any

import numpy as np
import pandas as pd

from q2_arc._notices import warn
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.offers import offered
from q2_arc._study.messages import listing
from q2_arc._study.new_samples import (
    NewSamples,
    encode_new_samples,
    extrapolated_terms,
)

_TINY = 1e-100
_CELLS_AT_ONCE = 2**14


def predict(fit: Fit, metadata: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The expected composition and the chance of occurrence, samples × features.

    Both are for a sample of the fitted median depth, and a row depends on that
    sample's metadata alone.

    Notes
    -----
    Both average over the posterior, the factors and, for a subject or group that
    was not fitted, its intercepts, with these two distributed as among the fitted
    samples. Occurrence is the chance of being observed, so with ``detection`` it
    includes the chance of a miss. With several tables, the composition of each sums
    to 1.

    The composition is E[Z_k x_k² / Σ_l Z_l x_l²], given that some feature is
    present. The Gaussian x can be negative. Such values count as nearly zero,
    since squaring them would turn a falling trend into a rising one. This
    expectation is simulated with a fixed seed, gives the noise an average cell's
    variance, and draws a new subject's intercepts independently for each feature.
    """
    offered(fit, "replicates")
    samples = encode_new_samples(fit.study, metadata, fit.settings.subject_column)
    if not samples.ids:
        raise ValueError("The metadata has no samples. Give a row for each prediction.")
    far = extrapolated_terms(fit.study, samples)
    if far:
        message = (
            f"Some samples lie far outside the fitted range of {listing(far)}, so "
            "their predictions are extrapolations. Check the units."
        )
        warn([message])
    index = pd.Index(samples.ids, dtype=object)
    columns = pd.Index(fit.study.feature_ids, dtype=object)
    composition, occurrence = expectations(fit, samples)
    return (
        pd.DataFrame(composition, index, columns),
        pd.DataFrame(occurrence, index, columns),
    )


def expectations(fit: Fit, samples: NewSamples) -> tuple[np.ndarray, np.ndarray]:
    """The (m, d) composition and occurrence of ``predict``, for encoded samples."""
    simulate = offered(fit, "replicates")
    inputs = [*samples.designs.values(), samples.groups.T, samples.log_depth]
    _, distinct, copies = np.unique(
        np.column_stack(inputs), axis=0, return_index=True, return_inverse=True
    )
    features = len(fit.study.feature_ids)
    totals = np.zeros((3, len(distinct), features))
    step = max(1, _CELLS_AT_ONCE // features)
    rng = np.random.default_rng(0)
    for chain in fit.chains:
        replicates = simulate(fit, chain, rng)
        for start in range(0, len(distinct), step):
            block = slice(start, start + step)
            totals[:, block] += replicates.means(samples, distinct[block])

    shares, chances, occurrence = totals
    occurrence = np.clip(occurrence / len(fit.chains), _TINY, 1)
    # The simulation gives the share where present. The chance of that is exact.
    composition = occurrence * shares / chances
    composition /= fit.study.tables.sums(composition)
    return composition[copies.ravel()], occurrence[copies.ravel()]


def stratified(size: int, width: int, rng: np.random.Generator) -> np.ndarray:
    """A Latin hypercube: each column holds the same evenly spaced uniforms."""
    grid = (np.arange(size, dtype=np.float32) + 0.5) / size
    return rng.permuted(np.tile(grid[:, None], width), axis=0)
