"""Each term's log₂ fold change in each feature.

The fit's own coefficients will not do: they are on a latent scale, on which a change
of so many times is no constant, and their priors cannot say that a feature is
unchanged. So the fitted cells are regressed again on the fitted designs, in logs.

=============  ================================================================
File           Job
=============  ================================================================
fold_terms     what each term compares
fold_amounts   the change in log amount where present, which is ``abundance``
fold_presence  the change in log chance of presence; with it, that is ``overall``
fold_errors    the variances of both, with subjects
fold_noise     the errors that features share
fold_signs     the chance of each sign, given all the features
fold_summary   intervals and rates
=============  ================================================================
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from q2_arc._changes.fold_amounts import Amounts
from q2_arc._changes.fold_choices import CHOICES
from q2_arc._changes.fold_errors import Estimate, Units
from q2_arc._changes.fold_noise import unit_columns
from q2_arc._changes.fold_presence import Presence
from q2_arc._changes.fold_summary import summarise
from q2_arc._changes.fold_terms import Term, terms_of
from q2_arc._notices import warn
from q2_arc._posterior.effects import with_tables
from q2_arc._records.level import LEVEL, tail_of
from q2_arc._study.messages import listing
from q2_arc._study.study import Study
from q2_arc._study.table.other_tables import about_table

STATISTICS = ("estimate", "lower", "upper", "lfsr", "fsr", "absent")
_LAYERS = {"overall": ("abundance", "occurrence"), "abundance": ("abundance",)}
# What stands for a change that nothing informs: up to a thousandfold either way.
_UNKNOWN = {"estimate": 0.0, "lower": -10.0, "upper": 10.0, "lfsr": 1.0, "fsr": 1.0}
ONE_LOAD = (
    "The load is that of table 1, so the other tables' features have no fold change "
    "relative to it. They are given as unknown: 0, from -10 to 10, with an lfsr of 1."
)
# A variance below this stands for no estimate.
_NONE = 1e-90
_FEWEST_FOR_TYPICAL = 3
# Units whose own correlation counts for as much as that of all the features.
_POOLED_UNITS = 10


def fold_changes(
    study: Study,
    part: str = "overall",
    relative_to: str = "total",
    contrasts: str = "reference",
    level: float = LEVEL,
) -> pd.DataFrame:
    """Features × (``TERM``, and ``TERM:lower`` and so on for the other statistics)."""
    chosen = {"part": part, "relative_to": relative_to, "contrasts": contrasts}
    for name, value in chosen.items():
        if value not in CHOICES[name]:
            allowed = " or ".join(map(repr, CHOICES[name]))
            raise ValueError(f"{name} must be {allowed}, not {value!r}.")
    changes = FoldChanges(study, part, contrasts == "pairwise")
    if not changes.terms:
        raise ValueError(
            "This fit's formula has no covariates, so it has no fold changes. Fit "
            "again with metadata and a formula that names its columns."
        )
    names = pd.Index(
        term.name if statistic == "estimate" else f"{term.name}:{statistic}"
        for term in changes.terms
        for statistic in STATISTICS
    )
    if names.has_duplicates:
        raise ValueError(
            f"Two columns would be named {names[names.duplicated()][0]!r}. Rename the "
            "metadata column or the level that causes this, and fit again."
        )
    warn(changes.cautions)
    tables = list(changes.tables(relative_to, level))
    if relative_to == "load" and study.tables.several:
        warn([ONE_LOAD])
    return with_tables(pd.concat(tables, axis=1).set_axis(names, axis=1), study)


def log_amounts(study: Study, absolute: bool) -> np.ndarray:
    """The (n, d) log of each cell's share of its total, or of its amount; else NaN."""
    shares = study.proportions.toarray().astype(float)
    logs = np.log(np.where(shares > 0, shares, np.nan))
    return logs + np.asarray(study.log_load)[:, None] if absolute else logs


class FoldChanges:
    """The terms of a study, and the regressions that they share."""

    def __init__(self, study: Study, part: str, pairwise: bool) -> None:
        self._study, self._part, self._units = study, part, Units(study)
        self.terms = terms_of(study, _LAYERS[part], pairwise)
        self._tables = [_Table(each, self._units) for each in study.parts()]

    @property
    def cautions(self) -> list[str]:
        """Where a term means less than it seems to."""
        found: list[str] = []
        layers = len(_LAYERS[self._part])
        if names := [term.name for term in self.terms if not term.averaged]:
            found.append(
                f"The fold changes of {listing(names)} are not averages over the "
                "samples. The formula has an interaction without all of its lower "
                "terms, so they are at the reference level, or the zero, of the rest "
                "of it. Write the interaction with * to average."
            )
        if names := [term.name for term in self.terms if len(term.weights) < layers]:
            found.append(
                f"Only one of formula and occurrence_formula has {listing(names)}, so "
                "those fold changes are of amount alone or of presence alone. Fit "
                "without occurrence_formula to combine the two."
            )
        for t, shares in enumerate(part.proportions for part in self._study.parts()):
            sizes = shares.getnnz(axis=1)[shares.tocoo().row]
            with about_table(t, self._study.tables.several, found):
                if np.allclose(shares.data * sizes, 1):
                    found.append(
                        "The table holds only presence and absence, so its fold "
                        "changes mean nothing. Use the occurrence effects."
                    )
        return found

    @property
    def references(self) -> list[str]:
        """What this study's changes can be relative to."""
        usable = self._study.log_load is not None and not self._without_load()
        return [name for name in CHOICES["relative_to"] if usable or name != "load"]

    def tables(self, relative_to: str, level: float) -> Iterator[pd.DataFrame]:
        """For each of the terms, features × ``STATISTICS``."""
        if relative_to == "load":
            self._check_load()
        load, tail = self._load if relative_to == "load" else None, tail_of(level)
        each = [
            table.changes(self.terms, relative_to, None if t else load, tail)
            for t, table in enumerate(self._tables)
        ]
        for parts in zip(*each, strict=True):
            yield pd.concat(parts).loc[list(self._study.feature_ids)]

    def _check_load(self) -> None:
        if self._study.log_load is None:
            raise ValueError(
                "relative_to='load' needs a measured load, and this fit has none. Fit "
                "again with load_column, or use relative_to='typical'."
            )
        if names := self._without_load():
            raise ValueError(
                f"The change in load is unknown for {listing(names)}: each group needs "
                "samples with a load. Use relative_to='total' or 'typical'."
            )

    def _without_load(self) -> list[str]:
        return [
            term.name
            for term in self.terms
            if "abundance" in term.weights
            and not self._load.informed(term.weights["abundance"])[0]
        ]

    @cached_property
    def _load(self) -> Amounts:
        logs = np.asarray(self._study.log_load)[:, None]
        return Amounts(self._study.designs["abundance"], self._units, logs)


class _Table:
    """One table's changes, which owe nothing to the other tables."""

    def __init__(self, study: Study, units: Units) -> None:
        self._study, self._units = study, units

    def changes(
        self, terms: list[Term], relative_to: str, load: Amounts | None, tail: float
    ) -> Iterator[pd.DataFrame]:
        study, typical = self._study, relative_to == "typical"
        unmeasured = relative_to == "load" and load is None
        logs = log_amounts(study, load is not None)
        amounts = Amounts(study.designs["abundance"], self._units, logs)
        index = pd.Index(study.feature_ids, name="feature-id", dtype=object)
        for term in terms:
            estimate, absent = self._estimate(term, amounts, load)
            known = (estimate.variance > _NONE) & (not unmeasured)
            table = pd.DataFrame(_UNKNOWN, index)
            if known.sum() >= (_FEWEST_FOR_TYPICAL if typical else 1):
                estimate = Estimate(*(a[..., known] for a in estimate))
                found = summarise(estimate, typical, tail, self._units.freedom)
                table.loc[known, list(found)] = np.column_stack(list(found.values()))
            yield table.assign(absent=1.0 * absent)

    @cached_property
    def _presence(self) -> Presence:
        present = self._study.proportions.toarray() > 0
        return Presence(self._study.designs["occurrence"], self._units, present)

    def _estimate(
        self, term: Term, amounts: Amounts, load: Amounts | None
    ) -> tuple[Estimate, np.ndarray]:
        """The estimates, with no variance where there is none, and who is absent."""
        absent, parts = np.zeros(len(self._study.feature_ids), bool), []
        if "abundance" in term.weights:
            weights = term.weights["abundance"]
            absent = ~amounts.informed(weights)
            # Overall, an absent feature's share where present is taken as unchanged.
            stand_in = load if "occurrence" in term.weights else None
            own = amounts.estimate(weights)
            other = _nothing(own) if stand_in is None else stand_in.estimate(weights)
            pairs = zip(other, own, strict=True)
            parts.append(Estimate(*(np.where(absent, a, b) for a, b in pairs)))
        if "occurrence" in term.weights:
            parts.append(self._presence.estimate(term.weights["occurrence"]))
        return parts[0] if len(parts) == 1 else _sum(*parts), absent


def _nothing(like: Estimate) -> Estimate:
    return Estimate(*map(np.zeros_like, like))._replace(freedom=like.freedom)


def _sum(amount: Estimate, presence: Estimate) -> Estimate:
    """Their errors go together if a subject that holds more holds it more often."""
    first, second = amount.variance, presence.variance
    own = np.sum(unit_columns(amount.influence) * unit_columns(presence.influence), 0)
    both, units = (first > _NONE) & (second > _NONE), len(amount.influence)
    usual = own[both].mean() if both.any() else 0.0
    correlation = (units * own + _POOLED_UNITS * usual) / (units + _POOLED_UNITS)
    apart = first + second + 1e-100
    variance = apart + 2 * np.maximum(correlation, 0) * np.sqrt(first * second)
    doubt = (first / apart) ** 2 / amount.freedom
    doubt += (second / apart) ** 2 / presence.freedom
    return Estimate(
        amount.value + presence.value,
        variance,
        1 / (doubt + 1e-6),
        presence.skew * (second / apart) ** 2,
        amount.influence + presence.influence,
    )
