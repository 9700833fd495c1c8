"""A paragraph for a paper's methods, which says how these changes were found."""

from collections.abc import Iterator

from q2_arc._posterior.wording import joined
from q2_arc._records.changes import Changes
from q2_arc._report.changes.wording import how_tested
from q2_arc._report.methods import (
    CITE,
    Methods,
    data_sentences,
    reference_sentences,
    written,
)
from q2_arc._study.messages import count


def changes_methods(changes: Changes, units: dict[str, str]) -> Methods:
    """``units`` says what each term was judged across."""
    study, settings = changes.study, changes.settings
    return written(
        [
            *data_sentences(study, settings),
            *_model(changes, units),
            *reference_sentences(study),
            *how_tested(settings, CITE),
            f"Intervals are at {100 * changes.level:g}%. Each term as a whole was "
            f"tested by combining its contrasts ({CITE['simes1986']}).",
        ]
    )


def _model(changes: Changes, units: dict[str, str]) -> Iterator[str]:
    study, settings = changes.study, changes.settings
    roles = study.designs["abundance"].roles
    held = [f"“{settings.formula}”"]
    if "depth" in roles:
        is_absolute = settings.relative_to == "load"
        held.append("log read depth" + " (less what load explains of it)" * is_absolute)
    if size := roles.count("basis"):
        over = joined(settings.basis_columns or ())
        held.append(f"{count(size, 'radial basis function')} of {over}")
    yield f"Each feature's linear model held {joined(held)}."
    groups = [
        *filter(None, [settings.subject_column]),
        *(g.name for g in study.random_effects),
    ]
    if groups:
        yield (
            f"Samples were grouped by {joined(groups)}; groupings within the clusters "
            "were given a working correlation, and any others fixed intercepts."
        )
    if study.times is not None and study.subjects is None:
        yield (
            f"Samples were ordered by {settings.time_column}, with an autoregressive "
            "working correlation."
        )
    if study.groupings or study.times is not None:
        each = [f"{across} for {term}" for term, across in units.items()]
        yield f"The independent units were {joined(each)}."
