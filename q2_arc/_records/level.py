"""The probability that a credible interval holds."""

LEVEL = 0.95


def tail_of(level: float) -> float:
    """The probability beyond each end of an equal-tailed interval."""
    if not 0 < level < 1:
        raise ValueError(
            f"level must lie between 0 and 1, as 0.95 does, not {level!r}."
        )
    return (1 - level) / 2
