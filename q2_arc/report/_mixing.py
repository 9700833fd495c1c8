"""The summary's section on convergence: R-hat, effective sample sizes and traces."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc.posterior._convergence import diagnostics, monitored
from q2_arc.posterior._fit import Fit
from q2_arc.report._page import write_table
from q2_arc.sampler._draws import LAYERS

_MOST_TRACED_DRAWS = 1000
_TRACED = {"Worst": 1.0, "95th percentile": 0.95, "Median": 0.5}


def mixing_section(
    output_dir: str | Path, fit: Fit, names: pd.DataFrame
) -> tuple[dict[str, Any], pd.DataFrame]:
    """The data of the plots, and a table by layer and quantity."""
    table = write_table(output_dir, "diagnostics", diagnostics(fit))
    labels = dict(zip(names["Feature ID"], names["Feature"], strict=True))
    layers = {}
    for layer in LAYERS:
        own = table[table["layer"] == layer]
        layers[layer] = {
            "statistics": own[["rhat", "ess_bulk", "ess_tail"]].replace(np.inf, np.nan),
            "traces": _traces(fit, layer, own, labels),
        }
    rows = [
        {
            "Layer": layer,
            "Quantity": f"{quantity}s",
            "Monitored": len(group),
            "Median R-hat": group["rhat"].median(),
            "95th percentile R-hat": group["rhat"].quantile(0.95),
            "Worst R-hat": group["rhat"].max(),
            "Median bulk ESS": group["ess_bulk"].median(),
            "5th percentile bulk ESS": group["ess_bulk"].quantile(0.05),
            "5th percentile tail ESS": group["ess_tail"].quantile(0.05),
        }
        for (layer, quantity), group in table.groupby(["layer", "quantity"], sort=False)
    ]
    data = {"layers": layers, "chains": [chain.number + 1 for chain in fit.chains]}
    return data, write_table(output_dir, "convergence", pd.DataFrame(rows))


def _traces(
    fit: Fit, layer: str, table: pd.DataFrame, labels: dict[str, str]
) -> list[dict[str, Any]]:
    """The draws of the quantities at the ``_TRACED`` quantiles of R-hat."""
    if table.empty:
        return []
    _, draws = monitored(fit, layer)
    step = -(-draws.shape[1] // _MOST_TRACED_DRAWS)
    traces = []
    for quantity, group in table.reset_index(drop=True).groupby("quantity", sort=False):
        ordered = group.sort_values("rhat", kind="stable", na_position="first")
        for name, quantile in _TRACED.items():
            row = ordered.iloc[round(quantile * (len(ordered) - 1))]
            other = labels[row["other"]] if quantity == "correlation" else row["other"]
            traces.append(
                {
                    "choice": f"{name} R-hat among {quantity}s",
                    "quantity": quantity,
                    "names": [labels[row["feature"]], other],
                    "rhat": row["rhat"],
                    "ess": row["ess_bulk"],
                    "step": step,
                    "draws": draws[:, ::step, row.name],
                }
            )
    return traces
