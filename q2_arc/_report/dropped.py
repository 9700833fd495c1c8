"""The summary's account of what the filters dropped, and of the reads that went too."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._report.page import write_table
from q2_arc._study.study import Losses, Study
from q2_arc._study.table.taxa import describe_features

_WORST_SAMPLES = 5
SHARE = "Share of reads"


def dropped_section(
    output_dir: str | Path, study: Study, taxonomy: pd.Series | None
) -> dict[str, Any]:
    """Write the tables. ``groups`` holds the rows of each kind and reason."""
    table = pd.concat([_samples(study), _features(study, taxonomy)], ignore_index=True)
    write_table(output_dir, "dropped", table)
    section: dict[str, Any] = {
        "groups": dict(list(table.groupby(["Kind", "Reason"], sort=False))),
        "tables": None,
    }
    if study.losses is not None:
        lost = _lost(study, study.losses)
        write_table(output_dir, "lost-by-sample", lost)
        section["tables"] = _overall(study, study.losses)
        section["worst"] = lost[lost["Share lost"] > 0][:_WORST_SAMPLES]
    return section


def _rows(kind: str, reasons: dict[str, str], **columns: Any) -> pd.DataFrame:
    fixed = {"ID": list(reasons), "Reason": list(reasons.values())}
    return pd.DataFrame({"Kind": [kind] * len(reasons), **fixed}, dtype=object).assign(
        **columns
    )


def _samples(study: Study) -> pd.DataFrame:
    return _rows("sample", study.dropped_samples, Name=list(study.dropped_samples))


def _features(study: Study, taxonomy: pd.Series | None) -> pd.DataFrame:
    """The most abundant first."""
    ids = list(study.dropped_features)
    if taxonomy is not None and not taxonomy.dropna().index.isin(ids).any():
        taxonomy = None  # It may be that of the filtered table.
    labels = describe_features(ids, taxonomy)["labels"] if ids else []
    shares = np.nan if study.losses is None else study.losses.features
    rows = _rows("feature", study.dropped_features, Name=labels, **{SHARE: shares})
    return rows.sort_values(SHARE, ascending=False, kind="stable")


def _lost(study: Study, losses: Losses) -> pd.DataFrame:
    """A row for each library, the worst first."""
    tables, samples = losses.totals.shape
    lost = pd.DataFrame({"Sample": study.sample_ids * tables})
    if tables > 1:
        lost["Table"] = np.repeat(np.arange(tables) + 1, samples)
    lost["Total"], lost["Kept"] = losses.totals.ravel(), losses.kept.ravel()
    lost["Share lost"] = 1 - lost["Kept"] / lost["Total"]
    return lost.sort_values("Share lost", ascending=False, kind="stable")


def _overall(study: Study, losses: Losses) -> list[dict[str, Any]]:
    """For each table, the shares of all that it held."""
    fitted, kept = losses.totals.sum(axis=1), losses.kept.sum(axis=1)
    whole = fitted + losses.samples
    return [
        {
            "counted": not np.isnan(study.depths[t]).any(),
            "lost": 1 - kept[t] / whole[t],
            "in_samples": losses.samples[t] / whole[t],
            "in_features": (fitted[t] - kept[t]) / whole[t],
        }
        for t in range(len(whole))
    ]
