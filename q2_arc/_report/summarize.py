"""The page that says whether a fit can be trusted, and what it found."""

from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._models.arc.results.misfit import (
    MOST_EXAMINED,
    checked_layers,
    missed_pairs,
)
from q2_arc._models.arc.results.presence import occurrence_probability
from q2_arc._models.arc.results.variance import variance_shares
from q2_arc._models.network.model import DIRECT
from q2_arc._models.network.results.correlation import direct_warnings
from q2_arc._posterior.cautions import all_warnings
from q2_arc._posterior.convergence import verdict
from q2_arc._posterior.draws import LAYERS
from q2_arc._posterior.fit import Fit
from q2_arc._report.direct_checks import direct_section
from q2_arc._report.effects import effects_section
from q2_arc._report.fit_checks import abundance_section, occurrence_section
from q2_arc._report.methods import methods
from q2_arc._report.mixing import mixing_section, verdict_table
from q2_arc._report.options import options_section
from q2_arc._report.page import write_page, write_table
from q2_arc._study.table.taxa import describe_features

_SCRIPTS = [
    "mixing.js",
    "checks.js",
    "fold-changes.js",
    "effects.js",
    "options.js",
]
_FEATURES_IN_VARIANCE_PLOT = 25


def summarize(
    output_dir: str | Path, fit: Fit, taxonomy: pd.Series | None = None
) -> None:
    """Write the page, with a TSV file for each of its tables."""
    study = fit.study
    tables = study.tables.numbered(study.feature_ids)
    features = describe_features(study.feature_ids, taxonomy, tables)
    names = pd.DataFrame({"Feature ID": features["ids"], "Feature": features["labels"]})
    if tables is not None:
        names["Table"] = features["tables"]
    direct, judged = fit.model is DIRECT, verdict(fit)
    page = "summarize-direct" if direct else "summarize"
    context: dict[str, Any] = {}
    if direct:
        findings = {"direct": direct_section(output_dir, fit, names)}
    else:
        findings, context = _findings(output_dir, fit, names)
    effects, effect_counts = effects_section(output_dir, fit, names)
    data = {
        "features": features,
        "mixing": mixing_section(output_dir, fit, names),
        "effects": effects,
        **findings,
    }
    warnings = direct_warnings(fit) if direct else all_warnings(fit)
    write_page(
        output_dir,
        f"{page}.html",
        [*_SCRIPTS, f"{page}.js"],
        data,
        direct=direct,
        study=study,
        settings=fit.settings,
        verdict=judged,
        methods=methods(fit, judged),
        warnings=[text for text in warnings if text not in judged.problems],
        dropped=_dropped(output_dir, fit),
        parameters=write_table(output_dir, "parameters", _parameters(fit)),
        chains=write_table(output_dir, "chains", _chains(fit)),
        ranks={
            layer: [draws.rank for draws in fit.layer(layer)]
            for layer in fit.model.layers
        },
        adjusted=[layer for layer in LAYERS if "depth" in study.designs[layer].roles],
        convergence=write_table(output_dir, "convergence", verdict_table(judged)),
        effect_counts=effect_counts,
        **context,
    )


def _findings(
    output_dir: str | Path, fit: Fit, names: pd.DataFrame
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The sections of a posterior from ``fit``: for the scripts, and for the text."""
    shares = {layer: variance_shares(fit, layer) for layer in LAYERS}
    data = {
        "link": fit.settings.link,
        "occurrence": occurrence_section(fit, occurrence_probability(fit)),
        "abundance": abundance_section(fit),
        "variance": _variance_section(output_dir, fit, shares, names),
        "options": options_section(fit, shares),
    }
    return data, {
        "missed": _missed(output_dir, fit, names),
        "checked": checked_layers(fit),
        "most_examined": MOST_EXAMINED,
    }


def _dropped(output_dir: str | Path, fit: Fit) -> dict[tuple[str, str], list[str]]:
    """The dropped IDs, by what they are and why they were dropped."""
    study = fit.study
    rows = [("sample", *entry) for entry in study.dropped_samples.items()]
    rows += [("feature", *entry) for entry in study.dropped_features.items()]
    write_table(
        output_dir, "dropped", pd.DataFrame(rows, None, ["Kind", "ID", "Reason"])
    )
    groups = defaultdict(list)
    for kind, name, reason in rows:
        groups[kind, reason].append(name)
    return groups


def _missed(output_dir: str | Path, fit: Fit, names: pd.DataFrame) -> pd.DataFrame:
    """The pairs that the fit misses. The file has their IDs as well as their names."""
    pairs, label = missed_pairs(fit), names.set_index("Feature ID")["Feature"]
    columns = {"Layer": pairs["layer"]}
    for number, side in enumerate(["first", "second"], 1):
        columns[f"Feature ID {number}"] = pairs[side]
        columns[f"Feature {number}"] = pairs[side].map(label)
    columns |= {
        "Samples": pairs["samples"],
        "In the data": pairs["own"],
        "In the fit": pairs["estimate"],
        "Lower": pairs["lower"],
        "Upper": pairs["upper"],
    }
    table = write_table(output_dir, "missed-pairs", pd.DataFrame(columns))
    return table.drop(columns=["Feature ID 1", "Feature ID 2"])


def _parameters(fit: Fit) -> pd.DataFrame:
    rows = [
        (name, ", ".join(value) if isinstance(value, tuple) else str(value))
        for name, value in asdict(fit.settings).items()
        if value is not None
    ]
    return pd.DataFrame(rows, columns=["Parameter", "Value"])


def _chains(fit: Fit) -> pd.DataFrame:
    rows = []
    for chain in fit.chains:
        row = {"Chain": chain.number + 1}
        row["Draws"] = fit.settings.draws
        for layer in fit.model.layers:
            whose = f"{layer} " if len(fit.model.layers) > 1 else ""
            row[f"{whose}rank".capitalize()] = chain.layers[layer].rank
            row[f"{whose}thinning".capitalize()] = chain.layers[layer].thin
            if all(each.states for each in fit.chains):
                row[f"{whose}sweeps".capitalize()] = chain.states[layer].sweeps
        rows.append(row)
    return pd.DataFrame(rows)


def _variance_section(
    output_dir: str | Path,
    fit: Fit,
    shares: dict[str, pd.DataFrame],
    names: pd.DataFrame,
) -> dict[str, Any]:
    """For each layer, the mean shares and then those of the most abundant features."""
    columns = [
        table.add_prefix(f"{layer}: ").reset_index(drop=True)
        for layer, table in shares.items()
    ]
    write_table(output_dir, "variance", pd.concat([names, *columns], axis=1))
    abundance = np.asarray(fit.study.proportions.sum(axis=0)).ravel()
    shown = np.argsort(-abundance, kind="stable")[:_FEATURES_IN_VARIANCE_PLOT]
    layers = {
        layer: pd.concat([table.mean().to_frame().T, table.iloc[shown]])
        for layer, table in shares.items()
    }
    return {"features": shown, "layers": layers}
