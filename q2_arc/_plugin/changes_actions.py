"""The actions that say what changed, straight from a table."""

import biom
import pandas as pd
import qiime2
from q2_types.feature_data import TSVTaxonomyFormat

import q2_arc
from q2_arc._api.changes import Changes
from q2_arc._plugin.compat import threads_as_number
from q2_arc._plugin.result_actions import read_taxa
from q2_arc._plugin.signatures import action
from q2_arc._plugin.terminal import relayed
from q2_arc._records.level import LEVEL
from q2_arc._settings import ChangesSettings


@action
def differential_abundance(
    table: biom.Table,
    metadata: qiime2.Metadata,
    formula: str,
    reference_levels: list[str] | None = None,
    missing: str = "error",
    min_prevalence: float = 0.05,
    min_occurrences: int = 5,
    min_depth: int = 0,
    adjust_depth: bool = True,
    basis_columns: list[str] | None = None,
    basis_size: int = 10,
    geographic: bool = False,
    subject_column: str | None = None,
    random_effects: list[str] | None = None,
    load_column: str | None = None,
    time_column: str | None = None,
    part: str = "overall",
    relative_to: str = "total",
    contrasts: str = "reference",
    level: float = LEVEL,
    threads: int | str = 1,
    other_tables: list[biom.Table] | None = None,
) -> tuple[Changes, pd.DataFrame]:
    settings = ChangesSettings.among(locals())
    settings["threads"] = threads_as_number(threads)
    with relayed():
        changes = q2_arc.differential_abundance(
            table,
            metadata.to_dataframe(),
            **settings,
            level=level,
            other_tables=other_tables,
        )
    return changes, changes.fold_changes


@action
def explore_changes(
    output_dir: str, changes: Changes, taxonomy: TSVTaxonomyFormat | None = None
) -> None:
    from q2_arc._report.changes import explore

    explore.explore_changes(output_dir, changes._record, read_taxa(taxonomy))
