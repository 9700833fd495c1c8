"""Phrases that errors and warnings share."""

import difflib
from collections import defaultdict
from collections.abc import Iterable


def count(number: int, noun: str) -> str:
    """``1 sample`` or ``2 samples``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: Iterable[object], limit: int = 5) -> str:
    """The first few names in quotes, and how many more there are."""
    return _first_few([repr(str(item)) for item in items], limit)


def cells(values: Iterable[tuple[str, object]]) -> str:
    """The first few (sample ID, value) pairs of a column."""
    return _first_few([f"{value!r} in sample {name!r}" for name, value in values], 5)


def nearest(name: str, options: Iterable[str]) -> str:
    """A sentence that offers the closest option, or else lists the options."""
    folded = {option.casefold(): option for option in options}
    match = difflib.get_close_matches(name.casefold(), folded, n=1)
    if match:
        return f"Did you mean {folded[match[0]]!r}?"
    return f"Choose from {listing(folded.values(), 20)}."


def report_by_reason(verb: str, reasons: dict[str, str], noun: str) -> list[str]:
    """Group IDs by the reason that they were left out, a sentence for each."""
    by_reason = defaultdict(list)
    for name, reason in reasons.items():
        by_reason[reason].append(name)
    return [
        f"{verb} {count(len(names), noun)} ({reason}): {listing(names, 3)}."
        for reason, names in by_reason.items()
    ]


def _first_few(phrases: list[str], limit: int) -> str:
    more = f" and {len(phrases) - limit:,} more" if len(phrases) > limit else ""
    return ", ".join(phrases[:limit]) + more
