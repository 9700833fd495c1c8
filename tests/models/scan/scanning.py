"""A scan as a user would run it, with its warnings kept and not raised."""

import q2_arc
from q2_arc._notices import warnings_to


def scan(counts, metadata=None, **parameters):
    with warnings_to(lambda text: None):
        return q2_arc.scan_network(counts, metadata, **{"random_seed": 1} | parameters)


def correlation(posterior, kind="direct"):
    with warnings_to(lambda text: None):
        return posterior.correlation(kind)


def edges(posterior, kind="direct"):
    with warnings_to(lambda text: None):
        return posterior.correlation(kind).network(min_correlation=0).edges


def linked(posterior, kind="direct"):
    found = edges(posterior, kind)
    return set(zip(found.source, found.target, strict=True))


def warned(posterior):
    return " ".join(correlation(posterior).warnings)
