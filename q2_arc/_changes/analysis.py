"""One term, in every table of a study."""

from functools import cached_property

import numpy as np
from scipy import sparse

from q2_arc._changes.baselines import design_with_load, typical_changes
from q2_arc._changes.dependence import clusters_of, learn_dependence
from q2_arc._changes.estimates import Estimates, TermModel
from q2_arc._changes.terms import Term
from q2_arc._scores.normal_scores import normal_scores
from q2_arc._settings import FoldSettings
from q2_arc._study.messages import listing
from q2_arc._study.study import Study

# So many features, evenly spaced, are plenty to choose a working correlation.
_SOME_FEATURES = 200


class TermAnalysis:
    """A term's model and its estimates, in the features of one table.

    Parameters
    ----------
    study : Study
        One of `Study.parts`.
    values : (variables, n) array
        From `covariate_values`.
    """

    def __init__(
        self,
        study: Study,
        term: Term,
        values: np.ndarray,
        settings: FoldSettings,
        tail: float,
    ) -> None:
        self.study, self.term, self.settings = study, term, settings
        self.shares: sparse.csc_matrix = study.proportions.tocsc()
        self.clusters = clusters_of(study, values[list(term.variables)])
        design = study.designs[term.layer]
        some = self.shares[:, :: 1 + len(study.feature_ids) // _SOME_FEATURES]
        matrix, self._baseline = design.matrix, np.zeros(len(study.sample_ids))
        dependence = learn_dependence(
            study, self.clusters, matrix, normal_scores(some.toarray())
        )
        if settings.relative_to == "load" and study.log_load is not None:
            rows = np.flatnonzero(np.isfinite(study.log_load))
            matrix = design_with_load(design, rows, study.log_load)
            dependence, self.shares = dependence.among(rows), self.shares[rows]
            self._baseline = -study.log_load[rows] / np.log(2)
        # Ranks are not additive, so they can show an interaction or a curve that logs
        # lack. Nor can a baseline move the zeros among them.
        moved = settings.relative_to != "total"
        self.model = TermModel(
            matrix,
            np.array([contrast.weights for contrast in term.contrasts]),
            dependence,
            np.array([moved or len(each.sides) > 1 for each in term.contrasts]),
            settings.part,
            tail,
        )
        if self._baseline.any():
            self._check_loads()

    def _check_loads(self) -> None:
        pairs = zip(self.term.shown, self.model.regression.spanned, strict=False)
        if names := [contrast.name for contrast, spanned in pairs if not spanned]:
            raise ValueError(
                f"The change in load is unknown for {listing(names)}: each group needs "
                "samples with a load. Use relative_to='total' or 'typical'."
            )

    @cached_property
    def estimates(self) -> Estimates:
        """Of the term's contrasts, with those that are not reported."""
        reference, threads = self.settings.relative_to, self.settings.threads
        if reference == "typical":
            return typical_changes(self.model, self.shares, threads)
        if reference == "load" and self.study.log_load is None:
            shape = 4, len(self.term.contrasts), self.shares.shape[1]
            return Estimates(*np.full(shape, np.nan))
        return self.model.changes(self.shares, self._baseline, threads)
