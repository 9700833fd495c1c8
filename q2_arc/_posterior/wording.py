"""Lists and ranges, as a sentence gives them."""

from collections.abc import Iterable


def span(numbers: Iterable[int]) -> str:
    """``3``, or ``3 to 5`` where chains differ."""
    least, *others = sorted(set(numbers))
    return f"{least} to {others[-1]}" if others else str(least)


def joined(phrases: Iterable[str], word: str = "and") -> str:
    *first, last = list(phrases) or [""]
    return f"{', '.join(first)} {word} {last}" if first else last
