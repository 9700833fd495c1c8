"""Handing draws to ArviZ."""

from typing import Any

import numpy as np

from q2_arc._posterior.convergence import monitored
from q2_arc._posterior.draws import LAYERS
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.offers import offered


def to_arviz(fit: Fit) -> Any:
    """Coefficients in the covariates' units, the monitored pairs, and kept arrays."""
    plain = offered(fit, "arviz")
    try:
        import arviz
    except ImportError as error:
        raise ImportError("to_arviz needs ArviZ: pip install arviz") from error

    study = fit.study
    coords = {"feature": list(study.feature_ids), "sample": list(study.sample_ids)}
    values, dims = {}, {}
    if study.tables.several:
        coords["library"] = list(study.tables.labels(study.sample_ids))
    for layer in fit.model.layers:
        chains = fit.layer(layer)
        for name, axes in plain.items():
            if name in chains[0].arrays:
                values[name] = np.stack([draws.arrays[name] for draws in chains])
                # With one table, each sample is one library.
                dims[name] = [axis if axis in coords else "sample" for axis in axes]
        for monitor, labels, draws in monitored(fit, layer):
            if monitor.quantity.endswith("correlation"):
                name = f"{layer}_correlation"
                values[name], dims[name] = draws, [f"{layer}_pair"]
                pairs = labels["feature"] + " ~ " + labels["other"]
                coords[f"{layer}_pair"] = list(pairs)
    for layer in LAYERS:
        design, name = study.designs[layer], f"{layer}_coefficient"
        chains = offered(fit, "coefficients")(fit, layer)
        values[name] = np.stack(chains) @ design.to_user.T
        dims[name] = ["feature", f"{layer}_term"]
        coords[f"{layer}_term"] = list(design.names)
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(posterior=values, coords=coords, dims=dims)
    return arviz.from_dict({"posterior": values}, coords=coords, dims=dims)
