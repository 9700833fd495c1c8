"""Everything that a fit warns of."""

from q2_arc._results.convergence import verdict
from q2_arc._results.fit import Fit


def all_warnings(fit: Fit) -> tuple[str, ...]:
    """What the study's preparation and the convergence checks warn of."""
    return (*fit.study.warnings, *verdict(fit).problems)
