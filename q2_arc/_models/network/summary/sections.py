"""The summary's sections for a posterior of `q2_arc.infer_network`."""

from pathlib import Path

import numpy as np
import pandas as pd

from q2_arc._models.network.kept import LAYER
from q2_arc._models.network.results.correlation import (
    inclusion_probabilities,
    no_sure_link,
)
from q2_arc._models.network.results.presence import fitted_presence
from q2_arc._posterior.checks import calibration, pearson
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.offers import Summary
from q2_arc._posterior.wording import span
from q2_arc._records.level import LEVEL, tail_of

_HERE = Path(__file__).parent
_CHANCE_BINS = 20


def summary(fit: Fit, names: pd.DataFrame) -> Summary:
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
    chances = inclusion_probabilities(fit).sum(axis=0).clip(0, 1)
    found = {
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
    return Summary(
        template=_HERE / "summary.html",
        scripts=[_HERE / "summary.js"],
        data={"direct": found},
        context={"rank": span(draws.rank for draws in chains)},
        tables={"features": table},
        warnings=no_sure_link(fit),
    )
