"""The page that says whether a fit can be trusted, and what it found."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from q2_arc._posterior.cautions import all_warnings
from q2_arc._posterior.convergence import verdict
from q2_arc._posterior.draws import LAYERS
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.offers import offered
from q2_arc._report.dropped import dropped_section
from q2_arc._report.effects import effects_section
from q2_arc._report.explained import explained_section
from q2_arc._report.methods import methods
from q2_arc._report.mixing import mixing_section, verdict_table
from q2_arc._report.page import write_page, write_table
from q2_arc._study.table.taxa import describe_features

_SCRIPTS = ["mixing.js", "checks.js", "fold-changes.js", "effects.js"]


def summarize(
    output_dir: str | Path, fit: Fit, taxonomy: pd.Series | None = None
) -> None:
    """Write the page, with a TSV file for each of its tables."""
    study, describe = fit.study, offered(fit, "summary")
    tables = study.tables.numbered(study.feature_ids)
    features = describe_features(study.feature_ids, taxonomy, tables)
    names = pd.DataFrame({"Feature ID": features["ids"], "Feature": features["labels"]})
    if tables is not None:
        names["Table"] = features["tables"]
    judged, own = verdict(fit), describe(fit, names)
    for name, table in own.tables.items():
        write_table(output_dir, name, table)
    effects, effect_counts = effects_section(output_dir, fit, names, own.effect_scale)
    data = {"features": features, "mixing": None, "effects": effects, **own.data}
    context = dict(own.context)
    if len(judged.table):
        data["mixing"] = mixing_section(output_dir, fit, names)
        context |= {
            "chains": write_table(output_dir, "chains", _chains(fit)),
            "convergence": write_table(
                output_dir, "convergence", verdict_table(judged)
            ),
        }
    warnings = (*all_warnings(fit), *own.warnings)
    write_page(
        output_dir,
        own.template,
        [*_SCRIPTS, *own.scripts],
        data,
        study=study,
        settings=fit.settings,
        verdict=judged,
        methods=methods(fit, judged),
        warnings=[text for text in warnings if text not in judged.problems],
        dropped=dropped_section(output_dir, study, taxonomy),
        explained=explained_section(output_dir, study, names),
        parameters=write_table(output_dir, "parameters", _parameters(fit)),
        adjusted=[layer for layer in LAYERS if "depth" in study.designs[layer].roles],
        effect_counts=effect_counts,
        **context,
    )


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
