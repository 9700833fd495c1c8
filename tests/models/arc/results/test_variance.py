import dataclasses

import numpy as np
import pytest

from q2_arc._models.arc.results.variance import variance_shares
from tests.synthetic import build_fit


@pytest.mark.parametrize("layer", ["abundance", "occurrence"])
def test_shares_are_the_variances_of_the_true_terms(layer):
    fit, truths = build_fit(jitter=0)
    truth, design = truths[layer], fit.study.designs[layer].matrix
    used = fit.study.proportions.toarray() > 0 if layer == "abundance" else True
    parts = np.column_stack(
        [
            np.outer(design[:, 1], truth.coefficients[:, 1]).var(axis=0, where=used),
            np.outer(design[:, 2], truth.coefficients[:, 2]).var(axis=0, where=used),
            np.sum(truth.loadings**2, axis=1),
            truth.noise**2,
        ]
    )
    if layer == "occurrence":
        parts[0] = np.nan
    found = variance_shares(fit, layer)
    assert list(found.columns) == ["covariates", "depth", "factors", "noise"]
    np.testing.assert_allclose(found, parts / parts.sum(axis=1)[:, None], rtol=1e-4)


def test_subjects_and_the_logit_links_noise_take_their_shares():
    fit, _ = build_fit(chains=1)
    (chain,), subjects = fit.chains, np.arange(len(fit.study.sample_ids)) % 2
    draws = dataclasses.replace(
        chain.layers["occurrence"], subject_variance=np.full((40, 12), 2.0)
    )
    fit = dataclasses.replace(
        fit,
        study=dataclasses.replace(fit.study, subject_ids=("a", "b"), subjects=subjects),
        settings=dataclasses.replace(fit.settings, link="logit"),
        chains=(dataclasses.replace(chain, layers={"occurrence": draws}),),
    )
    found = variance_shares(fit, "occurrence").dropna()
    np.testing.assert_allclose(found.subjects / found.noise, 6 / np.pi**2, rtol=1e-6)
