"""Odd tables and options, from infer_network through everything that follows it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import q2_arc
from q2_arc._models.network import model as direct
from q2_arc._models.network.results import cautions
from q2_arc._posterior.cautions import all_warnings
from q2_arc._report.summarize import summarize
from tests.fits import BRIEF
from tests.known_networks import framed

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

RNG = np.random.default_rng(0)
LOGS = RNG.normal(size=(90, 10))
LOGS[:, 1] = 0.9 * LOGS[:, 0] + 0.4 * LOGS[:, 1]
COUNTS = framed(RNG.poisson(np.exp(LOGS + np.linspace(4, 0.5, 10))))
METADATA = pd.DataFrame(
    {
        "group": np.resize(["a", "b"], 90),
        "day": np.arange(90.0),
        "subject": np.repeat(list("pqrstuvwx"), 10),
        "load": np.where(np.arange(90) % 7, COUNTS.sum(axis=1), np.nan),
    },
    COUNTS.index,
)
LINKED = {
    "no zeros": (COUNTS + 1, {}),
    "proportions": (COUNTS.div(COUNTS.sum(axis=1), axis=0), {}),
    "a duplicate feature": (COUNTS.assign(copy=COUNTS["f0005"]), {}),
    "one group only": (
        COUNTS.assign(f0004=COUNTS["f0004"] * (METADATA["group"] == "a")),
        {},
    ),
    "load with blanks": (COUNTS, {"load_column": "load"}),
    "basis": (COUNTS, {"basis_columns": ["day"], "basis_size": 3}),
    "subjects": (COUNTS, {"subject_column": "subject"}),
    "uncoupled": (COUNTS, {"coupled": False}),
    "the paper's": (COUNTS, {"coupled": False, "power": 0.5}),
    "square root": (COUNTS, {"power": 0.5}),
    "no power": (COUNTS, {"power": 1}),
}
OTHERS = {
    "presence only": (1 * (COUNTS > 8), {}),
    "duplicate samples": (framed(np.tile(COUNTS[:10], (9, 1))), {}),
    "three features": (COUNTS.iloc[:, [0, 1, 7]], {}),
    "no warm-up": (COUNTS, {"warmup": 0}),
    "no warm-up for factors": (COUNTS, {"warmup": 0, "rank": "auto"}),
    "factors": (COUNTS, {"rank": 2, "subject_column": "subject"}),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", LINKED | OTHERS)
def test_every_result_is_sound(case, tmp_path):
    table, options = (LINKED | OTHERS)[case]
    options = BRIEF | {"formula": "group", "warmup": 60} | options
    q2_arc.infer_network(table, METADATA, **options).save(tmp_path / "posterior.h5")
    posterior = q2_arc.Posterior.load(tmp_path / "posterior.h5")
    posterior.correlation("direct").save(tmp_path / "direct")  # which checks its ranges
    found = q2_arc.Correlation.load(tmp_path / "direct")
    if case in LINKED:
        assert (
            found.lfsr.loc["f0000", "f0001"] < 0.05 < found.mean.loc["f0000", "f0001"]
        )
    composition, occurrence = posterior.predict(METADATA[:4])
    np.testing.assert_allclose(composition.sum(axis=1), 1)
    assert ((occurrence > 0) & (occurrence <= 1)).all(axis=None)
    fitted = posterior.occurrence_probability()
    seen = table.loc[fitted.index, fitted.columns] > 0
    assert abs(fitted.mean() - seen.mean()).mean() < 0.06
    for layer in ("abundance", "occurrence"):
        assert np.isfinite(posterior.effects(layer=layer)).all(axis=None)
    assert np.isfinite(posterior.correlation("covariate").mean).all(axis=None)


def test_a_small_study_without_edges_says_what_it_could_have_found(tmp_path):
    table = COUNTS.iloc[:20, 1:7]
    posterior = q2_arc.infer_network(table, adjust_depth=False, **BRIEF)
    # tanh(2.935 / √17), for 15 pairs.
    advice = (
        "With 20 samples of 6 features, a partial correlation weaker than about 0.61"
    )
    with pytest.warns(UserWarning, match=advice):
        network = posterior.correlation("direct").network(min_correlation=0)
    assert network.edges.empty and advice in network.warnings[-1]
    summarize(tmp_path, posterior._fit)
    assert advice in (tmp_path / "index.html").read_text(encoding="utf-8")
    with pytest.raises(ValueError, match="metadata and a formula"):
        posterior.effects(layer="occurrence")


def test_a_rank_that_ends_at_its_cap_is_named(monkeypatch):
    for module in (direct, cautions):
        monkeypatch.setattr(module, "MOST_AUTO_RANK", 1)
    rng = np.random.default_rng(1)
    logs = rng.normal(size=(90, 3)) @ rng.normal(size=(3, 20)) + rng.normal(
        size=(90, 20)
    )
    table = framed(rng.poisson(np.exp(logs + 3)))
    with pytest.warns(UserWarning, match="rank=auto ended at its cap.*rank=2"):
        fit = q2_arc.infer_network(table, rank="auto", **BRIEF)._fit
    fixed = replace(fit, settings=replace(fit.settings, rank=1))
    assert not any("cap" in text for text in all_warnings(fixed))


def test_a_networks_posterior_gives_a_planted_fold_change():
    fourfold = COUNTS["f0002"] * np.where(METADATA["group"] == "b", 4, 1)
    table, groups = COUNTS.assign(f0002=fourfold), METADATA[["group"]]
    with pytest.warns(UserWarning, match="present in every sample"):
        posterior = q2_arc.infer_network(table, groups, formula="group", **BRIEF)
    found = posterior.fold_changes(relative_to="typical").loc["f0002"]
    assert 1 < found["group[b]:lower"] < np.log2(4) < found["group[b]:upper"] < 3
