"""The page of held-out scores, beside those of a model without covariates."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from q2_arc._posterior.gains import LEAST_GAIN, helps
from q2_arc._report.page import write_page, write_table
from q2_arc._study.table.taxa import describe_features

if TYPE_CHECKING:
    from q2_arc._sampling.cross_validation import CrossValidation

_SCORES = {"auc": "AUC", "brier": "Brier score", "hellinger": "Hellinger distance"}
_COLUMNS = {
    "samples": "Samples",
    "prevalence": "Prevalence",
    **{
        score + suffix: title + note
        for score, title in _SCORES.items()
        for suffix, note in [("", ""), ("_baseline", ", no covariates")]
    },
}


def cross_validation_page(output_dir: str | Path, result: "CrossValidation") -> None:
    """Write the page, with its tables as TSV files."""
    model, baseline = result.overall.loc["model"], result.overall.loc["no covariates"]
    overall = pd.DataFrame(
        {
            "Score": _SCORES.values(),
            "This model": model[list(_SCORES)].to_numpy(float),
            "No covariates": baseline[list(_SCORES)].to_numpy(float),
            "Better when": ["higher", "lower", "lower"],
        }
    )
    columns = {"table": "Table"} | _COLUMNS
    by_feature = result.by_feature.filter(columns).rename(columns=columns)
    write_table(
        output_dir, "features", by_feature.rename_axis("Feature ID").reset_index()
    )
    skipped = pd.DataFrame(list(result.skipped.items()), None, ["Sample ID", "Reason"])
    data = {
        "features": describe_features(list(by_feature.index), None),
        "scores": list(_SCORES.values()),
        "table": by_feature,
    }
    write_page(
        output_dir,
        "cross-validation.html",
        ["cross-validation.js"],
        data,
        result=result,
        overall=write_table(output_dir, "overall", overall),
        skipped=write_table(output_dir, "skipped", skipped),
        gains=write_table(output_dir, "gains", _gains(result.gains)),
        helps=helps(result.gains),
        least_gain=LEAST_GAIN,
    )


def _gains(gains: pd.DataFrame) -> pd.DataFrame:
    titles = {
        "gain": "Gain (%)",
        "standard_error": "Standard error",
        "lower": "Lower 95%",
        "upper": "Upper 95%",
    }
    table = 100 * gains[list(titles)].rename(index=_SCORES, columns=titles)
    return table.rename_axis("Score").reset_index()
