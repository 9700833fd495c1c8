"""Score a model on samples that it was not fitted to."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from q2_arc._numerics.stats.auc import auc
from q2_arc._posterior.convergence import verdict
from q2_arc._posterior.gains import gains
from q2_arc._posterior.model import Model
from q2_arc._posterior.prediction import expectations
from q2_arc._sampling.feasibility import check
from q2_arc._sampling.fitting import Progress, sample
from q2_arc._settings import Settings, seed_or_new
from q2_arc._study.folds import Fold, split
from q2_arc._study.messages import report_by_reason
from q2_arc._study.study import Study

_SCORES = ["auc", "brier", "hellinger"]


@dataclass(frozen=True)
class CrossValidation:
    """Held-out scores of a model, and of the same model without covariates.

    Attributes
    ----------
    overall : DataFrame
        Rows ``model`` and ``no covariates``. ``auc`` is the mean over features,
        ``brier`` the mean over cells, and ``hellinger`` the mean over samples of
        √(1 − Σ √(observed × predicted)), which runs from 0 to 1. With several
        tables it is the mean over them too.
    by_feature : DataFrame
        ``samples`` scored and their ``prevalence``; ``auc``, which compares cells
        of the same fold only and is NaN without both kinds; ``brier``; and
        ``hellinger``, the root mean square error of √proportion. The last three
        come again for the model without covariates, ending in ``_baseline``. With
        several tables, there is also each feature's ``table``.
    gains : DataFrame
        Rows ``brier`` and ``hellinger``. ``gain`` is the share of the error that the
        covariates remove, with its ``standard_error`` over the ``units``, and the
        ``lower`` and ``upper`` ends of its 95% interval. The last three are NaN with
        a single unit.
    units : int
        How many subjects or groups were scored if ``by_subject``, or else how many
        samples. ``unit`` is the word for one, and ``by_group`` says if it is a group.
    samples : int
        How many samples were scored.
    skipped : dict
        Why each other held-out sample was not.
    """

    overall: pd.DataFrame
    by_feature: pd.DataFrame
    gains: pd.DataFrame
    units: int
    by_subject: bool
    folds: int
    samples: int
    skipped: dict[str, str]
    random_seed: int
    warnings: tuple[str, ...]
    by_group: bool = False

    @property
    def unit(self) -> str:
        return "group" if self.by_group else "subject" if self.by_subject else "sample"


def cross_validate(
    model: Model,
    table: Any,
    metadata: Any,
    settings: Settings,
    folds: int,
    progress: Progress | None = None,
) -> CrossValidation:
    """Fit without each fold in turn, and predict that fold at its own depths.

    The model without covariates has no formula and no basis, and keeps the other
    settings. Every fold is checked before the first is fitted. ``progress`` is
    called with the share done of all the fits.
    """
    seed = seed_or_new(settings.random_seed)
    settings = replace(settings, random_seed=seed)
    bare = replace(
        settings,
        formula="1",
        occurrence_formula=None,
        reference_levels=None,
        basis_columns=None,
        geographic=False,
    )
    models = {"model": settings, "no covariates": bare}
    parts, notes = split(table, metadata, models, folds, partial(check, model))
    skipped = {name: why for part in parts for name, why in part.skipped.items()}
    scored = [part for part in parts if part.observed.shape[0]]
    if not scored:
        raise ValueError(
            " ".join(["No held-out sample can be scored.", *_report(skipped)])
            + " Use a simpler formula, or relax the filters."
        )
    notes += _report(skipped)
    compared = _has_covariates(scored[0].studies["model"])
    fits = len(scored) * (1 + compared)
    steps = (_step(progress, done, fits) for done in range(fits))
    full = _evaluate(model, scored, "model", settings, notes, steps)
    if compared:
        baseline = _evaluate(model, scored, "no covariates", bare, notes, steps)
    else:
        baseline = full
        notes.append("The model has no covariates, so it is its own baseline.")
    units = pd.factorize(pd.concat([part.units for part in scored]))[0]
    by_feature = full[1].join(baseline[1][_SCORES].add_suffix("_baseline"))
    studies = [part.studies["model"] for part in scored]
    if studies[0].tables.several:
        tables = pd.concat(s.tables.numbered(s.feature_ids) for s in studies)
        by_feature["table"] = tables.groupby(level=0).first()
    return CrossValidation(
        overall=pd.DataFrame([full[0], baseline[0]], list(models)),
        by_feature=by_feature,
        gains=gains(full[2], baseline[2], units),
        units=len(set(units)),
        by_subject=scored[0].unit != "sample",
        folds=folds,
        samples=sum(part.observed.shape[0] for part in scored),
        skipped=skipped,
        random_seed=seed,
        warnings=tuple(notes),
        by_group=scored[0].unit == "group",
    )


def _step(progress: Progress | None, done: int, fits: int) -> Progress | None:
    """One fit's progress, as a part of the whole."""
    if progress is None:
        return None
    return lambda share: progress((done + share) / fits)


def _report(skipped: dict[str, str]) -> list[str]:
    return report_by_reason("Could not score", skipped, "held-out sample")


def _has_covariates(study: Study) -> bool:
    return any(d.columns("covariate", "basis").size for d in study.designs.values())


def _evaluate(
    model: Model,
    parts: list[Fold],
    name: str,
    settings: Settings,
    notes: list[str],
    steps: Iterator[Progress | None],
) -> tuple[dict[str, float], pd.DataFrame, pd.DataFrame]:
    """Fit one model to each fold: its scores overall, by feature and by sample."""
    sums, losses, unconverged = [], [], 0
    for part in parts:
        fit = sample(model, part.studies[name], settings, None, next(steps))
        unconverged += not verdict(fit).converged
        composition, occurrence = expectations(fit, part.held_out[name])
        observed = part.observed.toarray()
        errors = (np.sqrt(observed) - np.sqrt(composition)) ** 2
        distances = [
            np.sqrt(errors[:, held].sum(axis=1) / 2) for held in fit.study.tables.held
        ]
        loss = {
            "brier": ((occurrence - (observed > 0)) ** 2).sum(axis=1),
            "hellinger": np.mean(distances, axis=0),
        }
        losses.append(pd.DataFrame(loss, list(part.held_out[name].ids)))
        sums.append(_sums(observed > 0, occurrence, errors, fit.study.feature_ids))
        del fit
    if unconverged:
        notes.append(
            f"The fit ({name}) had not converged in {unconverged} of "
            f"{len(parts)} folds. Predictions usually settle before intervals do; to "
            "be sure, raise warmup and draws and compare."
        )
    total = pd.concat(sums).groupby(level=0).sum()
    by_feature = pd.DataFrame(
        {
            "samples": total["samples"],
            "prevalence": total["present"] / total["samples"],
            "auc": total["ordered"] / total["pairs"],
            "brier": total["brier"] / total["samples"],
            "hellinger": np.sqrt(total["errors"] / total["samples"]),
        }
    )
    by_sample = pd.concat(losses)
    overall = {
        "auc": by_feature["auc"].mean(),
        "brier": total["brier"].sum() / total["samples"].sum(),
        "hellinger": by_sample["hellinger"].mean(),
    }
    return overall, by_feature, by_sample


def _sums(
    present: np.ndarray, chance: np.ndarray, errors: np.ndarray, ids: tuple[str, ...]
) -> pd.DataFrame:
    """Each feature's totals in one fold, which add up across folds."""
    hits = present.sum(axis=0)
    pairs = hits * (len(present) - hits)
    areas = [auc(*columns) for columns in zip(present.T, chance.T, strict=True)]
    totals = {
        "samples": len(present),
        "present": hits,
        "pairs": pairs,
        "ordered": pairs * np.nan_to_num(areas),
        "brier": ((chance - present) ** 2).sum(axis=0),
        "errors": errors.sum(axis=0),
    }
    return pd.DataFrame(totals, pd.Index(ids, dtype=object, name="feature-id"))
