"""A model with no sampler and few results needs its description, and nothing else."""

import pickle
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest

import q2_arc
from q2_arc._models.registry import MODELS
from q2_arc._posterior.draws import Chain, LayerDraws
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.model import Kept, Model, Part
from q2_arc._posterior.offers import Offers, Summary, graphs
from q2_arc._report.recovery import recovery
from q2_arc._report.summarize import summarize
from q2_arc._settings import StudySettings
from q2_arc._study.prepare import prepare

TEMPLATE = """{% extends "summarize.html" %}
{% block facts %}<dt>Own fact</dt>{% endblock %}
{% block findings %}<p>The mean is {{ mean }}.</p>{% endblock %}"""


@dataclass(frozen=True, kw_only=True)
class BareSettings(StudySettings):
    chains: ClassVar[int] = 1
    draws: ClassVar[int] = 5
    random_seed: ClassVar[int] = 1
    threads: ClassVar[int] = 1
    occurrence_formula: ClassVar[None] = None
    detection: ClassVar[bool] = False


BARE = Model(
    name="bare",
    action="bare-action",
    settings=BareSettings,
    layers=("only",),
    parts=(Part(("only",), (Kept("level", ("draw",), required=True),)),),
)


@pytest.fixture
def bare(example, monkeypatch):
    monkeypatch.setitem(MODELS, "bare", BARE)
    settings, draws = (
        BareSettings(formula="diet"),
        LayerDraws(1, level=np.ones(5, "f4")),
    )
    study = prepare(*example, settings)
    return Fit(BARE, study, settings, (Chain(1, 0, {"only": draws}),))


def test_it_is_stored_and_pickled(bare, tmp_path):
    q2_arc.Posterior(bare).save(tmp_path / "file.h5")
    loaded = q2_arc.Posterior.load(tmp_path / "file.h5")
    for fit in (loaded._fit, pickle.loads(pickle.dumps(loaded))._fit):
        assert fit.model is BARE
        assert fit.layer("only")[0].level.tolist() == [1] * 5


def test_whatever_it_lacks_names_the_action_to_use(bare, example, tmp_path):
    posterior = q2_arc.Posterior(bare)
    for ask, remedy in [
        (posterior.extend, "use fit or infer-network"),
        (lambda: q2_arc.merge([posterior]), "use fit or infer-network"),
        (posterior.correlation, "Use fit"),
        (lambda: posterior.correlation("direct"), "Use scan-network or infer-network"),
        (posterior.effects, "Use fold-changes"),
        (posterior.ordinate, "Use fit"),
        (lambda: posterior.predict(example[1]), "Use fit"),
        (posterior.occupancy, "detection=True"),
        (posterior.occurrence_probability, "Use fit"),
        (posterior.diagnostics, "Use summarize"),
        (posterior.to_arviz, "Use fit"),
        (lambda: graphs(bare), "infer-network"),
        (lambda: recovery(tmp_path, bare, None), "from fit"),
    ]:
        with pytest.raises(
            ValueError, match=f"from bare-action, which has no.*{remedy}"
        ):
            ask()


def test_it_supplies_its_own_summary(bare, tmp_path):
    (tmp_path / "own.html").write_text(TEMPLATE)
    (tmp_path / "own.js").write_text("start(showFoldChanges);")
    offers = Offers(
        summary=lambda fit, names: Summary(
            template=tmp_path / "own.html",
            scripts=[tmp_path / "own.js"],
            context={"mean": 7},
            tables={"own": names},
        ),
        warnings=lambda fit: ["Own warning."],
        methods=lambda fit, cite: [f"Own method ({cite['wang2015']})."],
    )
    (page := tmp_path / "page").mkdir()
    summarize(page, replace(bare, model=replace(BARE, offers=lambda: offers)))
    html = (page / "index.html").read_text(encoding="utf-8")
    for text in ("<dt>Own fact", "mean is 7", "Own warning", "Own method (Wang 2015)"):
        assert text in html
    assert "onverge" not in html
    assert "Markov" not in html
    assert {"own.js", "own.tsv", "fold-changes.tsv"} <= {p.name for p in page.iterdir()}
