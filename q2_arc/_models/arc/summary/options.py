"""The summary's section on subjects, space and time, load and detection."""

from typing import Any

import numpy as np
import pandas as pd

from q2_arc._models.arc.results.checks import mean_radius
from q2_arc._models.arc.results.presence import detection_probability, occupancy
from q2_arc._models.arc.results.variance import part_name
from q2_arc._models.regression.results.predictors import residual_variance
from q2_arc._posterior.fit import Fit


def options_section(fit: Fit, shares: dict[str, pd.DataFrame]) -> dict[str, Any]:
    """An entry for each option that the fit uses."""
    study = fit.study

    def share_of(part: str) -> dict[str, pd.Series]:
        return {
            layer: table[part].dropna()
            for layer, table in shares.items()
            if part in table
        }

    options: dict[str, Any] = {}
    if study.subjects is not None:
        sizes = np.bincount(study.subjects)
        options["subjects"] = {
            "fewest": sizes.min(),
            "most": sizes.max(),
            "shares": share_of("subjects"),
        }
    if study.random_effects:
        options["groups"] = [
            {"name": g.name, "count": len(g.ids), "shares": share_of(part_name(g))}
            for g in study.random_effects
        ]
    if study.basis_coordinates is not None:
        options["basis"] = {
            "shares": share_of("space and time"),
            "size": len(study.designs["abundance"].columns("basis")),
            "columns": fit.settings.basis_columns,
            "geographic": fit.settings.geographic,
            "coordinates": study.basis_coordinates.T.tolist(),
            "patterns": _leading_trends(fit),
        }
    if study.log_load is not None:
        options["load"] = _load(fit, study.log_load)
    if fit.settings.detection and study.depth is not None:
        options["detection"] = _detection(fit)
    return options


def _leading_trends(fit: Fit) -> dict[str, np.ndarray]:
    """By layer, the first principal component of the trends, at each sample."""
    patterns = {}
    for layer, design in fit.study.designs.items():
        columns = design.columns("basis")
        chains = fit.layer(layer)
        weights = np.mean([c.coefficients.mean(axis=0)[:, columns] for c in chains], 0)
        noise = np.mean([residual_variance(fit, c).mean(axis=0) for c in chains], 0)
        orthonormal, triangle = np.linalg.qr(design.matrix[:, columns])
        trends = triangle @ weights.T / np.sqrt(noise)
        pattern = orthonormal @ np.linalg.svd(trends, full_matrices=False)[0][:, 0]
        patterns[layer] = pattern / pattern.std()
    if patterns["abundance"] @ patterns["occurrence"] < 0:
        patterns["occurrence"] *= -1
    return patterns


def _load(fit: Fit, log_load: np.ndarray) -> dict[str, Any]:
    """log10 of the measured loads, and of the squared radii brought to their scale."""
    known = np.flatnonzero(np.isfinite(log_load))
    measured = log_load[known] / np.log(10)
    fitted = 2 * np.log10(mean_radius(fit)[known])
    return {
        "samples": [fit.study.sample_ids[sample] for sample in known],
        "measured": measured,
        "fitted": fitted + np.mean(measured - fitted),
    }


def _detection(fit: Fit) -> dict[str, Any]:
    depth, tables = fit.study.depths, fit.study.tables
    depths = np.geomspace(depth.min(), depth.max(), 40)
    chains = [c.detection for c in fit.layer("occurrence") if c.detection is not None]
    draws = np.concatenate(chains)
    draws = draws[:: max(1, len(draws) // 100)]
    relative = tables.spread(np.log(depths[:, None] / np.median(depth, axis=1)))
    chance = sum(detection_probability(pairs, relative) for pairs in draws) / len(draws)
    samples, seen = depth.shape[1], fit.study.occurrences
    occupied = occupancy(fit).sum(axis=0, dtype=np.float64)
    return {
        "depths": depths,
        "chance": np.quantile(chance, [0.1, 0.5, 0.9], axis=1),
        "observed": seen / samples,
        "fitted": occupied / samples,
        "missed": np.sum(occupied - seen) / max(1, np.sum(samples - seen)),
    }
