"""The actions that compare the networks of groups."""

import biom
import qiime2
from q2_types.feature_data import TSVTaxonomyFormat

import q2_arc
from q2_arc._api.comparison import Comparison
from q2_arc._api.correlation import Correlation
from q2_arc._notices import warn
from q2_arc._plugin.fit_actions import as_frame, resolved
from q2_arc._plugin.result_actions import read_taxa
from q2_arc._plugin.signatures import action
from q2_arc._plugin.terminal import progress_bar, relayed
from q2_arc._records.network import MAX_FALSE_SIGN_RATE
from q2_arc._settings import GroupSettings


@action
def compare_networks(
    table: biom.Table,
    metadata: qiime2.Metadata,
    group_column: str,
    formula: str | None = None,
    reference_levels: list[str] | None = None,
    missing: str = "error",
    min_prevalence: float = 0.1,
    min_occurrences: int = 5,
    min_depth: int = 0,
    adjust_depth: bool = True,
    rank: int | str = 0,
    power: float | str = "auto",
    coupled: bool = True,
    max_false_sign_rate: float = MAX_FALSE_SIGN_RATE,
    basis_columns: list[str] | None = None,
    basis_size: int = 10,
    geographic: bool = False,
    subject_column: str | None = None,
    random_effects: list[str] | None = None,
    load_column: str | None = None,
    chains: int = 4,
    warmup: int = 500,
    draws: int = 250,
    thin: int | str = "auto",
    random_seed: int | None = None,
    threads: int | str = 1,
    other_tables: list[biom.Table] | None = None,
    time_column: str | None = None,
    method: str = "scan",
) -> Comparison:
    settings = resolved(GroupSettings.among(locals()))
    with relayed(), progress_bar() as bar:
        return q2_arc.compare_networks(
            table,
            as_frame(metadata),
            **settings,
            other_tables=other_tables,
            max_false_sign_rate=max_false_sign_rate,
            progress=bar,
        )


@action
def extract_group(comparison: Comparison, group: str) -> Correlation:
    correlation = comparison.correlation(group)
    with relayed():
        warn(correlation.warnings)
    return correlation


@action
def explore_comparison(
    output_dir: str, comparison: Comparison, taxonomy: TSVTaxonomyFormat | None = None
) -> None:
    from q2_arc._report import comparison as page

    page.explore_comparison(output_dir, comparison, read_taxa(taxonomy))
