"""The summary's sections for a posterior of `q2_arc.scan_network`."""

from pathlib import Path

import numpy as np
import pandas as pd

from q2_arc._models.scan.kept import LAYER
from q2_arc._models.scan.results.cautions import no_sure_link, self_check
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.offers import Summary

_HERE = Path(__file__).parent
# The ends of the bins of prevalence, in percent.
_BINS = (0, 1, 3, 10, 30, 100)


def summary(fit: Fit, names: pd.DataFrame) -> Summary:
    """The check on a shuffled copy, and which features the edges join."""
    (draws,), study, check = fit.layer(LAYER), fit.study, self_check(fit)
    surest = np.argsort(-draws.chances.max(axis=1, initial=0), kind="stable")
    first, second = (
        draws.first[surest[: check.edges]],
        draws.second[surest[: check.edges]],
    )
    features, prevalence = len(names), study.occurrences / len(study.sample_ids)
    degrees = np.bincount(np.r_[first, second], minlength=features)[:features]
    bins = np.digitize(100 * prevalence, _BINS[1:-1])
    rows = [
        {
            "Prevalence": f"{_BINS[b]}% to {_BINS[b + 1]}%",
            "Features": np.count_nonzero(bins == b),
            "With an edge": np.count_nonzero(degrees[bins == b]),
        }
        for b in np.unique(bins)
    ]
    each = {
        "Prevalence": prevalence,
        "Coupling": np.where(study.always_present, np.nan, draws.couplings),
        "Edges": degrees,
    }
    return Summary(
        template=_HERE / "summary.html",
        scripts=[_HERE / "summary.js"],
        context={
            "check": check,
            "rank": int(draws.factor_count),
            "expected": round(float(draws.chances.sum())),
            "to_measured": np.count_nonzero(second >= features),
            "coupling": float(np.median(draws.couplings)),
            "by_prevalence": pd.DataFrame(rows),
        },
        tables={"features": names.assign(**each), "prevalence": pd.DataFrame(rows)},
        warnings=no_sure_link(fit),
    )
