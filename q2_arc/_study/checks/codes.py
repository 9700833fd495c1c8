"""Notice labels and numbers that stand for something else: a blank, or a group."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from q2_arc._study.messages import count, listing
from q2_arc._study.metadata import is_number, labels, name_words

_BLANK_THEM = "make those cells blank and set missing to 'drop'"
_NOT_KNOWN = re.compile(
    r"#?n ?[./\\]? ?a\.?|\\n|nan|n[./] ?[dk]\.?|null|unk|unkn?own?|tbd|refused|declined"
    r"|unspecified|undefined|undetermined|unavailable|unreported|unrecorded"
    r"|missing( ?[:(,-].*| data| values?| info\w*)?|(data|value) missing"
    r"|no ?(data|answer|response|value|info\w*|record)|restricted access"
    r"|not ?(provided|collected|applicable|available|recorded|reported|specified"
    r"|known|determined|measured|assessed|answered|given|stated|sure|tested|done)\b.*"
    r"|(i )?(do not|don['’]?t) know|prefer not to \w+|labcontrol test"
    r"|#[\w/]+[!?]|[-–—.?]+|-9{2,}(\.0)?"
)
# These are as often true groups: no treatment, a normal diet, normal adjacent tissue.
_DOUBTFUL = {"none", "nd", "nr", "nk", "nat", "nil", "blank", "empty"}
_COMPLETE = [{"yes", "no"}, {"y", "n"}, {"true", "false"}, {"male", "female"}, {*"mf"}]
_LARGE_CODE = re.compile(
    r"-?(9{2,}(\.9+)?|9{2,}[0-8]|9\.9{2,}|8{3,}|7{3,}|6{3,})|-(9|88|77|98)"
)
_SMALL_CODES = (9, 77, 88, 97, 98)
_NEVER_ZERO = {"bmi", "weight", "height", "ph"}
_NEVER_NEGATIVE = {"age", "count", "dose", "duration", "distance", *_NEVER_ZERO}
_QUANTITY = re.compile(
    r"(hour|day|week|month|year|time|age|dose|dosage|count|score|depth|size|ph|bmi"
    r"|weight|height|temp|temperature|concentration|duration|distance|mg|ml|kg|cm)s?"
)
_GROUPING = re.compile(
    r"group|treatment|arm|batch|site|cage|plate|run|block|id|code|type|category"
    r"|class|diet|genotype|condition|region|cohort"
)


def unknown_labels(levels: Sequence[str]) -> list[str]:
    """Those of a column's ``levels`` that probably mean that a value is not known."""
    plain = {
        level: " ".join(level.casefold().replace("_", " ").strip("<>[]()\"'").split())
        for level in levels
    }
    spelt = set(plain.values())
    complete = any(answers <= spelt for answers in _COMPLETE)

    def is_unknown(text: str) -> bool:
        if text in _DOUBTFUL:
            return complete
        if "+" in spelt and not text.strip("-–—"):
            return False
        spaced = re.sub(r"(?<=[a-z])[-.](?=[a-z]{2})", " ", text)
        readings = [text], [spaced], re.split(r" ?/ ?| or ", text)
        return any(all(map(_NOT_KNOWN.fullmatch, parts)) for parts in readings)

    text = pd.Series(levels, dtype=object)
    numbers = text[is_number(text)].astype(float)
    if len(numbers) == len(levels):
        coded = numbers.isin(missing_codes(numbers.to_numpy(), ""))
    else:
        coded = text[numbers.index].str.fullmatch(r"-?9{3,}|-9+").astype(bool)
    codes = set(text[numbers.index][coded])
    return [level for level in levels if is_unknown(plain[level]) or level in codes]


def warn_of_unknown_labels(
    column: pd.Series, unknown: Sequence[str], warnings: list[str]
) -> None:
    """Warn that the ``unknown`` labels are fitted as groups."""
    if unknown:
        samples = count(labels(column).isin(unknown).sum(), "sample")
        warnings.append(
            f"Column {column.name!r} has {listing(unknown)} in {samples}, fitted as "
            f"{'a group' if len(unknown) == 1 else 'groups'} like any other. If that "
            f"means unknown, {_BLANK_THEM}."
        )


def missing_codes(values: np.ndarray, name: str) -> list[float]:
    """The values of the column ``name`` that probably stand for a blank."""
    distinct, times = np.unique(values, return_counts=True)
    spelt = labels(pd.Series(distinct)).to_numpy()
    large = np.array([bool(_LARGE_CODE.fullmatch(text)) for text in spelt], bool)
    words = set(name_words(name))
    impossible = (distinct == 0) & bool(words and words <= _NEVER_ZERO)
    impossible |= (distinct == -1) & bool(words and words <= _NEVER_NEGATIVE)
    suspect = large | impossible | np.isin(distinct, (-1, *_SMALL_CODES))
    rest = distinct[~suspect]
    if len(rest) < 2:
        return []
    step = np.median(np.diff(rest))
    is_scale = rest[0] in (0, 1) and rest[-1] <= 6 and (np.diff(rest) == 1).all()
    commonest = times[~suspect & (distinct != 0)].max()
    codes = []
    for k in np.flatnonzero(suspect):
        value, gap = distinct[k], _gap(distinct[k], rest)
        if impossible[k]:
            found = gap > 0
        elif value in _SMALL_CODES:
            found = is_scale and not _names_quantity(name)
        else:
            lone_negative = value < 0 <= rest[0] and rest[0] - value > 2.5 * step
            if value == -1:
                found = lone_negative and (len(rest) > 5 or gap > 1)
            else:
                heaped = times[k] >= 3 * commonest and abs(value) > 100
                apart = len(rest) > 10 and gap > (0.25 if times[k] > 1 else 0.5)
                far = gap > 1 or _log_gap(value, rest) > 1
                found = lone_negative or far or apart or heaped
        if found:
            codes.append(float(value))
    others = distinct[~np.isin(distinct, codes)]
    return sorted(codes + _stray_numbers(others))


def _stray_numbers(distinct: np.ndarray) -> list[float]:
    """Whole numbers at either end that are too far out for a skewed tail."""
    if len(distinct) < 10:
        return []
    found = []
    for end in (0, -1):
        # The other end may be a code too.
        value, rest = distinct[end], distinct[1:-1]
        gap = _gap(value, rest)
        if value > 0:
            far = gap > 10 and _log_gap(value, rest) > 1
        else:
            far = gap > (1 if rest[0] > 0 else 10)
        if far and value and value % 1 == 0:
            found.append(float(value))
    return found


def _gap(value: float, rest: np.ndarray) -> float:
    """How far ``value`` lies beyond the sorted ``rest``, over their range."""
    return max(rest[0] - value, value - rest[-1], 0) / max(np.ptp(rest), 1e-300)


def _log_gap(value: float, rest: np.ndarray) -> float:
    positive = rest[rest > 0]
    if value <= 0 or len(positive) < 2:
        return 0.0
    return _gap(np.log(value), np.log(positive))


def warn_of_missing_codes(
    values: np.ndarray, name: str, warnings: list[str], remedy: str = _BLANK_THEM
) -> np.ndarray:
    """Warn of numbers that look like codes for a blank, and return the others."""
    codes = missing_codes(values, name)
    coded = np.isin(values, codes)
    rest = values[~coded]
    if codes:
        warnings.append(
            f"Column {name!r} has {listing(labels(pd.Series(codes)))} in "
            f"{count(coded.sum(), 'sample')}, while its other values run from "
            f"{rest.min():g} to {rest.max():g}. That was fitted as a measurement. If "
            f"it is a code for unknown, {remedy}."
        )
    return rest


def warn_of_group_codes(values: np.ndarray, name: str, warnings: list[str]) -> None:
    """Warn of a covariate with one slope whose numbers may only name groups."""
    distinct = np.unique(values)
    if _names_quantity(name) or (distinct % 1).any():
        return
    small = distinct[0] >= -1 and distinct[-1] <= 10 and len(distinct) <= 8
    dense = len(distinct) >= 0.6 * (np.ptp(distinct) + 1)
    named = any(_GROUPING.fullmatch(word) for word in name_words(name))
    if 3 <= len(distinct) <= len(values) / 3 and (named or (small and dense)):
        written = name if name.isidentifier() else f"`{name}`"
        warnings.append(
            f"Column {name!r} holds only {listing(labels(pd.Series(distinct)))}, and "
            "was fitted as a quantity with one slope. If these numbers name groups, "
            f"write C({written}) in the formula. If they are amounts, "
            f"center({written}) says so."
        )


def _names_quantity(name: str) -> bool:
    words = name_words(name)
    if words and _GROUPING.fullmatch(words[-1]):
        return False
    return any(_QUANTITY.fullmatch(word) for word in words)
