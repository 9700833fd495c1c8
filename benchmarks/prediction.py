"""Accuracy of the basis and of predictions: python -m benchmarks.prediction DATA

DATA is the folder of real studies. Nothing here is timed.
"""

import argparse
import warnings
from pathlib import Path

import biom
import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.common import show
from q2_arc._models.arc.model import ARC
from q2_arc._posterior.prediction import expectations, predict
from q2_arc._sampling.fitting import sample
from q2_arc._settings import Settings
from q2_arc._study.folds import split
from tests.fields import score_field


def logistic_regressions(design, present, new, penalty):
    """Each feature's chances at ``new``, with a ridge ``penalty`` on the slopes."""
    ridge = np.diag([1e-6] + [penalty] * (design.shape[1] - 1))
    coefficients = np.zeros((present.shape[1], design.shape[1]))
    for _ in range(50):
        chance = expit(design @ coefficients.T)
        gradient = (present - chance).T @ design - coefficients @ ridge
        hessian = np.einsum("ik,ip,iq->kpq", chance * (1 - chance), design, design)
        step = np.linalg.solve(hessian + ridge, gradient[..., None])[..., 0]
        coefficients += step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True))
    return expit(new @ coefficients.T)


def score_soils(folder, **parameters):
    """Five-fold Brier scores with ``ph``, over that of prevalence alone."""
    table = biom.load_table(str(folder / "table.biom"))
    metadata = pd.read_csv(folder / "metadata.tsv", sep="\t", index_col=0, skiprows=[1])
    settings = Settings(formula="ph", random_seed=0, **parameters)
    parts, _ = split(table, metadata, {"ph": settings}, 5, lambda *_: None)
    errors = {}
    for part in parts:
        study, held_out = part.studies["ph"], part.held_out["ph"]
        fit = sample(ARC, study, settings)
        design, new = study.designs["occurrence"].matrix, held_out.designs["occurrence"]
        present = study.proportions.toarray() > 0
        chances = {
            "Prevalence alone": present.mean(axis=0),
            "ARC, median depth": predict(fit, metadata.loc[list(held_out.ids)])[1],
            "ARC, own depth": expectations(fit, held_out)[1],
        }
        for terms, width in [("pH", 2), ("pH and depth", 3)]:
            for kind, penalty in [("Logistic", 1e-6), ("Ridge logistic", 1)]:
                chances[f"{kind}, {terms}"] = logistic_regressions(
                    design[:, :width], present, new[:, :width], penalty
                )
        for name, chance in chances.items():
            cells = (np.asarray(chance) - (part.observed.toarray() > 0)) ** 2
            errors.setdefault(name, []).append(cells.ravel())
    brier = pd.Series({name: np.concatenate(e).mean() for name, e in errors.items()})
    return brier / brier["Prevalence alone"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds soils88")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    # Posterior means need far fewer draws than the defaults give.
    short = {"chains": 2, "warmup": 300, "thin": 2, "threads": arguments.threads}
    fields = {
        name: pd.DataFrame(
            score_field(300, 40, seed, basis_columns=columns, basis_size=size, **short)
            for seed in range(3)
        ).mean()
        for name, columns, size in [
            ("No basis", None, 10),
            ("10 functions", ["east_m", "north_km"], 10),
            ("20 functions", ["east_m", "north_km"], 20),
        ]
    }
    show("Smooth field, true R = 0", pd.DataFrame(fields).T.reset_index(names="Basis"))
    soils = {
        f"min_prevalence={least}": score_soils(
            arguments.data / "soils88", min_prevalence=least, **short
        )
        for least in (0.05, 0.2)
    }
    show(
        "soils88, relative held-out Brier score",
        pd.DataFrame(soils).reset_index(names="Method"),
    )


if __name__ == "__main__":
    main()
