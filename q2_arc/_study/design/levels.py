"""Decide whether each covariate is numbers or levels, and order the levels."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import pandas as pd

from q2_arc._study.checks.codes import unknown_labels, warn_of_unknown_labels
from q2_arc._study.design.variables import Source, Variable, standardise
from q2_arc._study.messages import cells, count, listing, nearest
from q2_arc._study.metadata import holds_numbers, is_number, labels, tidy

#: What people and spreadsheets write for a value that is not known.
UNKNOWN = (
    r"(?i)#?n[./]?a\.?n?|n\.?d\.?|null|none|unknown|unspecified|missing.*|not .*"
    r"|restricted access|[-+]?inf|#.*[!?]|[-–—.?]+"
)
_DECIMAL_COMMA = r"[-+]?[0-9.]*,[0-9.]+"
# Dates, times, bounds and numbers with separators or a short unit.
_NUMBER_LIKE = r"[-+−(<>=~$€£'\s]*\d[-+\d.,:/'’T\s]*[^\d\s]{0,6}"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th)?"
# 07-Mar-2021, 7MAR21, March 7, 2021, 2021-Mar-07 and Mar-21, with any time of day.
_SPELT_DATE = (
    rf"(?i)(?:{_DAY}[-/ .]*{_MONTH}(?:[-/ .,]*\d{{2,4}})?"
    rf"|(?:\d{{4}}[-/ .]*)?{_MONTH}[-/ .]*(?:{_DAY}|\d{{4}})(?:[-/ ,]+\d{{2,4}})?)"
    r"(?:[ T]\d{1,2}:\d\d.*)?"
)
_MANY_LEVELS = 10


def learn_variables(
    sources: Iterable[Source],
    metadata: pd.DataFrame,
    samples: Sequence[str],
    reference_levels: Sequence[str],
    warnings: list[str],
) -> dict[Source, Variable]:
    """Learn each source's levels or scale from the ``samples`` that are kept."""
    kept = metadata.loc[list(samples)]
    sources = list(sources)
    levels = {
        source: _levels(kept[source.column], warnings)
        for source in sources
        if _is_categorical(source, metadata[source.column], kept.index, warnings)
    }
    references = _references(
        reference_levels, {s.column: found for s, found in levels.items()}, metadata
    )
    variables = {}
    for source in sources:
        if source in levels:
            unknown = unknown_labels(levels[source])
            warn_of_unknown_labels(kept[source.column], unknown, warnings)
            misspelt = _rarer_twins(labels(kept[source.column]))
            default = min(levels[source], key=lambda x: (x in unknown, x in misspelt))
            first = references.get(source.column, default)
            others = [level for level in levels[source] if level != first]
            variables[source] = Variable(source, (first, *others))
        else:
            centre, spread = standardise(source.numbers(kept), source.column)
            variables[source] = Variable(source, (), centre, spread)
    return variables


def _is_categorical(
    source: Source, column: pd.Series, samples: pd.Index, warnings: list[str]
) -> bool:
    if source.transform or holds_numbers(column):
        return source.transform == "C"
    name, text = source.column, labels(column)
    kept = text[samples]
    as_levels = f"If it holds groups, write C({name}) in the formula."
    if are_spoilt_numbers(kept):
        raise ValueError(
            f"Column {name!r} looks numeric, but has "
            f"{cells(kept[~is_number(kept)].items())}. Write plain numbers with "
            "decimal points (dates as days since a start), and leave unknown values "
            f"blank. {as_levels}"
        )
    if not is_number(kept).all() or isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if are_spoilt_numbers(text[text != ""]):
        warnings.append(
            f"Column {name!r} was read as numbers: it has text only in samples that "
            f"are not fitted. {as_levels}"
        )
        return False
    if kept.nunique() > _MANY_LEVELS:
        raise ValueError(
            f"Column {name!r} holds {kept.nunique()} different numbers, but as text. "
            f"If they are measurements, make the column numeric. {as_levels}"
        )
    return True


def are_spoilt_numbers(text: pd.Series) -> bool:
    """Whether these are measurements, some of which are not written as numbers."""
    distinct = text.drop_duplicates()
    plain = is_number(distinct)
    if plain.all():
        return False
    numeric = plain | distinct.str.fullmatch(_DECIMAL_COMMA)
    if numeric.sum() >= 2 and (numeric | distinct.str.fullmatch(UNKNOWN)).all():
        return True
    dates = distinct.str.fullmatch(_SPELT_DATE)
    alike = (dates | distinct.str.fullmatch(_NUMBER_LIKE)).sum()
    many = numeric.sum() > _MANY_LEVELS / 2 or alike > _MANY_LEVELS
    return many and max(numeric.sum(), alike) > len(distinct) / 2


def _levels(column: pd.Series, warnings: list[str]) -> list[str]:
    """The levels that have samples, in sort order."""
    name, text = column.name, labels(column)
    sizes = text.value_counts()
    if len(sizes) == 1:
        raise ValueError(
            f"Column {name!r} is constant: every sample that is kept has "
            f"{text.iloc[0]!r}. Leave it out of the formula."
        )
    if len(sizes) == len(text):
        raise ValueError(
            f"Column {name!r} has a different level for every sample, so it would "
            "explain everything. Leave it out of the formula, or make it numeric."
        )
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = list(labels(column.sort_values()).unique())
    else:
        levels = sorted(sizes.index)
        if is_number(text).all():
            levels.sort(key=float)
    alone = [level for level in levels if sizes[level] == 1]
    if alone:
        warnings.append(
            f"Column {name!r} has {count(len(alone), 'level')} with one sample "
            f"({listing(alone)}), whose effects are barely informed."
        )
    warn_of_twins(name, levels, warnings)
    return levels


def warn_of_twins(column: str, levels: Sequence[str], warnings: list[str]) -> None:
    """Warn of labels that are probably one label, typed in two ways."""
    folded = pd.Series([_fold(level) for level in levels], levels)
    twins = folded.index[folded.duplicated(keep=False)]
    if len(twins):
        warnings.append(
            f"Column {column!r} has labels that differ only in case or spacing "
            f"({listing(twins)}), or in a stray mark. They were fitted as separate "
            "groups."
        )


def _rarer_twins(text: pd.Series) -> set[str]:
    """The labels that more samples spell in another way."""
    sizes = text.value_counts()
    return set(sizes.index[sizes < sizes.groupby(_fold).transform("max")])


def _fold(label: str) -> str:
    """A label without case, width, spaces, unseen characters or a final stop."""
    text = unicodedata.normalize("NFKC", label).casefold()
    text = re.sub(r"(?<=[a-z])[-_](?=[a-z])|(?<=\w)[.,;]$", "", text)
    return "".join(c for c in text if c.isprintable() and not c.isspace())


def _references(
    requests: Sequence[str], levels: dict[str, list[str]], metadata: pd.DataFrame
) -> dict[str, str]:
    """The level that ``reference_levels`` chooses for each column that it names."""
    chosen: dict[str, str] = {}
    for request in requests:
        column, level = _split(request, levels, metadata.columns)
        if holds_numbers(metadata[column]) and is_number(pd.Series([level])).all():
            level = labels(pd.Series([float(level)]))[0]
        if level not in levels[column]:
            dropped = (labels(metadata[column]) == level).any()
            raise ValueError(
                f"reference_levels: column {column!r} has no level {level!r}"
                f"{' among the samples that are kept' if dropped else ''}. "
                + nearest(level, levels[column])
            )
        if chosen.setdefault(column, level) != level:
            raise ValueError(
                f"reference_levels gives column {column!r} both {chosen[column]!r} "
                f"and {level!r}. Choose one."
            )
    return chosen


def _split(
    request: str, categorical: Iterable[str], columns: Iterable[str]
) -> tuple[str, str]:
    """Split ``column::value``, where either part may itself hold '::'."""
    parts = request.split("::")
    for cut in range(len(parts) - 1, 0, -1):
        column = tidy("::".join(parts[:cut])).strip("`")
        if column in categorical:
            return column, tidy("::".join(parts[cut:]))
    column = tidy(parts[0])
    if len(parts) == 1:
        advice = "Write it as 'column::value'."
    elif column in columns:
        advice = (
            f"{column!r} is not a categorical covariate. Add it to the formula, as "
            f"C({column}) if it holds numbers."
        )
    else:
        advice = f"The metadata has no column {column!r}. {nearest(column, columns)}"
    raise ValueError(f"Cannot use reference_levels {request!r}. {advice}")
