"""A layer's regression as one table sees it, and as the libraries do.

The updates of the features and the moves of the radii need to know nothing more of
several tables. With one, both views are the regression itself.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from q2_arc._models.regression.regression import Regression


@contextmanager
def of_table(regression: Regression, held: np.ndarray) -> Iterator[Regression]:
    """With only the features that are ``held``. What is done to their θ is kept."""
    if held.all():
        yield regression
        return
    own = regression._replace(
        theta=regression.theta[held],
        precision=regression.precision[held],
        prior_intercept=regression.prior_intercept[held],
    )
    yield own
    regression.theta[held] = own.theta


def by_library(regression: Regression, scores: np.ndarray) -> Regression:
    """With these rows of scores, one for each library, each in its sample's groups."""
    tables, others = len(scores) // len(regression.scores), regression.others
    if tables == 1:
        return regression._replace(scores=scores)
    return regression._replace(
        scores=scores,
        subject=np.tile(regression.subject, tables),
        others=others._replace(levels=np.tile(others.levels, tables)),
    )
