"""Each covariate's effect on each feature."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from q2_arc._posterior.draws import LAYERS
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.offers import offered
from q2_arc._records.level import LEVEL, tail_of
from q2_arc._study.study import Study


def effects(fit: Fit, layer: str = "abundance", level: float = LEVEL) -> pd.DataFrame:
    """Features × (``TERM``, ``TERM:lower``, ``TERM:upper``, ``TERM:lfsr``)."""
    columns: dict[str, pd.Series] = {}
    for term, summary in effects_by_term(fit, layer, level):
        for statistic, values in summary.items():
            name = term if statistic == "estimate" else f"{term}:{statistic}"
            if name in columns:
                raise ValueError(
                    f"Two columns of the effects would be named {name!r}. Rename "
                    "the metadata column that causes this, and fit again."
                )
            columns[name] = values
    if not columns:
        own = layer == "occurrence" and layer in fit.model.layers
        parameter = "occurrence_formula" if own else "formula"
        raise ValueError(
            f"The {layer} layer of this fit has no covariates, so it has no effects. "
            f"Fit again with metadata and a {parameter} that names its columns."
        )
    return with_tables(pd.DataFrame(columns), fit.study)


def with_tables(frame: pd.DataFrame, study: Study) -> pd.DataFrame:
    """With each feature's ``table`` as a last column, if there are several."""
    if not study.tables.several:
        return frame
    if "table" in frame:
        raise ValueError(
            "Two columns would be named 'table': a term, and the one that gives each "
            "feature's table. Rename the metadata column, and fit again."
        )
    return frame.assign(table=study.tables.of + 1)


def effects_by_term(
    fit: Fit, layer: str, level: float
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each covariate and depth term's name, and its effects in the user's units.

    The columns are the posterior mean ``estimate``, the equal-tailed interval
    ``lower`` to ``upper``, and ``lfsr``, the posterior probability that the
    estimate's sign is wrong. Nothing informs the occurrence of a feature that
    is always present: its estimate is 0, its interval holds 0 and its lfsr is 1.
    """
    check_layer(layer)
    chains = offered(fit, "coefficients")(fit, layer)
    design, tail = fit.study.designs[layer], tail_of(level)
    uninformed = fit.study.always_present & (layer == "occurrence")
    index = pd.Index(fit.study.feature_ids, name="feature-id", dtype=object)
    for column in design.columns("covariate", "depth"):
        weights = design.to_user[column]
        used = np.flatnonzero(weights)
        draws = np.concatenate(
            [values[:, :, used] @ weights[used] for values in chains]
        )
        estimate = np.where(uninformed, 0, draws.mean(axis=0))
        lower, upper = np.quantile(draws, [tail, 1 - tail], axis=0)
        reach = np.maximum(np.abs(lower), np.abs(upper))
        summary = {
            "estimate": estimate,
            "lower": np.where(uninformed, -reach, lower),
            "upper": np.where(uninformed, reach, upper),
            "lfsr": np.mean(draws * np.sign(estimate) <= 0, axis=0),
        }
        yield design.names[column], pd.DataFrame(summary, index=index)


def check_layer(layer: str) -> None:
    """Refuse a name that is not a layer's."""
    if layer not in LAYERS:
        raise ValueError(f"layer must be 'abundance' or 'occurrence', not {layer!r}.")
