"""Handing draws to ArviZ."""

from typing import Any

import numpy as np

from q2_arc._model.draws import LAYERS
from q2_arc._results.convergence import monitored
from q2_arc._results.fit import Fit


def to_arviz(fit: Fit) -> Any:
    """Coefficients in the covariates' units, σ², r and the monitored correlations."""
    try:
        import arviz
    except ImportError as error:
        raise ImportError("to_arviz needs ArviZ: pip install arviz") from error

    study = fit.study
    coords = {"feature": list(study.feature_ids), "sample": list(study.sample_ids)}
    dims = {"uniqueness": ["feature"], "radius": ["sample"]}
    values = {
        name: np.stack([getattr(draws, name) for draws in fit.layer("abundance")])
        for name in dims
    }
    for layer in LAYERS:
        design, name = study.designs[layer], f"{layer}_coefficient"
        stacked = np.stack([draws.coefficients for draws in fit.layer(layer)])
        values[name], dims[name] = (
            stacked @ design.to_user.T,
            ["feature", f"{layer}_term"],
        )
        coords[f"{layer}_term"] = list(design.names)

        for monitor, labels, draws in monitored(fit, layer):
            if monitor.quantity == "correlation":
                name = f"{layer}_correlation"
                values[name], dims[name] = draws, [f"{layer}_pair"]
                pairs = labels["feature"] + " ~ " + labels["other"]
                coords[f"{layer}_pair"] = list(pairs)
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(posterior=values, coords=coords, dims=dims)
    return arviz.from_dict({"posterior": values}, coords=coords, dims=dims)
