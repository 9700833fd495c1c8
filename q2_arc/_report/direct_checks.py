"""The summary's sections for a posterior of `q2_arc.infer_network`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._models.arc.results.checks import calibration
from q2_arc._models.network.kept import LAYER
from q2_arc._models.network.results.correlation import edge_chances
from q2_arc._models.network.results.presence import fitted_presence
from q2_arc._posterior.fit import Fit
from q2_arc._records.level import LEVEL, tail_of
from q2_arc._report.fit_checks import pearson
from q2_arc._report.page import write_table

_CHANCE_BINS = 20


def direct_section(
    output_dir: str | Path, fit: Fit, names: pd.DataFrame
) -> dict[str, Any]:
    """What was learned of the links and the zeros, and presence beside its fit."""
    chains, study, tail = fit.layer(LAYER), fit.study, tail_of(LEVEL)

    def pooled(name: str) -> np.ndarray:
        return np.concatenate([draws.arrays[name] for draws in chains])

    def interval(name: str) -> list[float]:
        values = pooled(name)
        return [values.mean(), *np.quantile(values, [tail, 1 - tail])]

    present, probability = (
        study.proportions.astype(bool).toarray(),
        fitted_presence(fit),
    )
    observed, fitted = present.mean(axis=0), probability.mean(axis=0, dtype=float)
    table = names.assign(
        **{"Observed prevalence": observed, "Fitted prevalence": fitted}
    )
    coupling = None
    if chains[0].coupling is not None:
        each = np.where(study.always_present, np.nan, pooled("coupling").mean(axis=0))
        coupling = {"mean": interval("mean_coupling"), "features": each}
        table["Coupling"] = each
    write_table(output_dir, "features", table)
    chances = edge_chances(fit).sum(axis=0).clip(0, 1)
    return {
        "level": LEVEL,
        "power": chains[0].power.tolist(),
        "share": interval("edge_share"),
        "expected": round(chances.sum()),
        "likely": np.count_nonzero(chances > 0.5),
        "chances": np.histogram(chances, _CHANCE_BINS, (0, 1))[0],
        "coupling": coupling,
        "calibration": calibration(probability, present),
        "prevalence": {
            "observed": observed,
            "fitted": fitted,
            "r": pearson(observed, fitted),
        },
    }
