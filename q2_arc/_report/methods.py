"""A paragraph for a paper's methods, which says what one fit did and nothing else."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from q2_arc import __version__
from q2_arc._models.network.kept import LAYER
from q2_arc._models.network.model import DIRECT
from q2_arc._posterior.convergence import Verdict
from q2_arc._posterior.draws import LAYERS
from q2_arc._posterior.fit import Fit
from q2_arc._posterior.limits import ESS_LIMIT, RHAT_LIMIT, WORST
from q2_arc._report.references import Reference, references
from q2_arc._study.messages import count

_WORKS = references()
_CITE = {key: work.short for key, work in _WORKS.items()}


@dataclass(frozen=True)
class Methods:
    """The paragraph, and the works that it cites in alphabetical order."""

    paragraph: str
    cited: list[Reference]

    @property
    def text(self) -> str:
        return "\n\n".join([self.paragraph, *(w.full for w in self.cited)]) + "\n"

    @property
    def bibtex(self) -> str:
        return "\n\n".join(work.bibtex for work in self.cited) + "\n"


def methods(fit: Fit, judged: Verdict) -> Methods:
    """Describe ``fit``, whose verdict is ``judged``."""
    model = _network_model if fit.model is DIRECT else _arc_model
    parts = _data(fit), model(fit), _design(fit), _sampling(fit), _checks(fit, judged)
    paragraph = " ".join(sentence for part in parts for sentence in part)
    cited = [work for work in _WORKS.values() if work.short in paragraph]
    return Methods(paragraph, sorted(cited, key=lambda work: work.short))


def _data(fit: Fit) -> Iterator[str]:
    study, settings = fit.study, fit.settings
    samples, features = len(study.sample_ids), len(study.feature_ids)
    yield (
        f"We analysed {count(features, 'feature')} in {count(samples, 'sample')} with "
        f"q2-arc {__version__}, a plugin for QIIME 2 ({_CITE['bolyen2019']}), which "
        "neither rarefies nor adds pseudocounts."
    )
    if study.tables.several:
        sizes = _joined(f"{size:,}" for size in study.tables.held.sum(axis=1))
        yield (
            f"They came from {study.tables.count} tables (of {sizes} features), each "
            "modelled as a composition of its own."
        )
    least = count(settings.min_occurrences, "sample")
    if settings.min_prevalence:
        least += f" and at least {100 * settings.min_prevalence:g}% of the samples"
    yield f"Features were kept if present in at least {least}."
    if settings.min_depth:
        yield f"Samples needed at least {count(settings.min_depth, 'read')}."
    lost = {"feature": study.dropped_features, "sample": study.dropped_samples}
    if dropped := [count(len(ids), noun) for noun, ids in lost.items() if ids]:
        yield f"Filtering left out {_joined(dropped)}."


def _arc_model(fit: Fit) -> Iterator[str]:
    settings = fit.settings
    yield (
        "We fitted the Active-set Ray-based Compositional model "
        f"({_CITE['schwob_datta']}), which has a {settings.link} layer for whether a "
        "feature is present and a Gaussian layer for its square-root abundance where "
        "it is present."
    )
    ranks = [
        f"{_span(draws.rank for draws in fit.layer(layer))} for {layer}"
        for layer in LAYERS
    ]
    chosen = [
        layer
        for layer, rank in (
            ("abundance", settings.rank),
            ("occurrence", settings.occurrence_rank),
        )
        if rank == "auto" and settings.prior == "adaptive"
    ]
    yield f"Correlations came from latent factors: {_joined(ranks)}."
    if chosen:
        yield f"Their number was chosen in warm-up for {_joined(chosen)}."
    yield (
        "Priors were scaled to each feature (empirical Bayes), with a multiplicative "
        f"gamma process on the loadings ({_CITE['bhattacharya2011']})."
        if settings.prior == "adaptive"
        else "Priors were those of the model's authors."
    )
    if settings.detection:
        yield (
            "Each zero was modelled as a true absence or a missed detection, whose "
            "chance depended on read depth."
        )


def _network_model(fit: Fit) -> Iterator[str]:
    settings, chains = fit.settings, fit.layer(LAYER)
    how = ", chosen from the table" if settings.power == "auto" else ""
    yield (
        "We inferred direct associations, as partial correlations between latent "
        "abundances, with a sparse Gaussian graphical model that extends the "
        f"Active-set Ray-based Compositional model ({_CITE['schwob_datta']})."
    )
    yield (
        "The graph had a spike-and-slab prior whose share of edges was learned, and "
        f"the precision matrix was sampled by columns ({_CITE['wang2015']})."
    )
    powers = [f"{power:g}" for power in chains[0].power]
    if powers[1:]:
        powers = [f"{power} in table {t}" for t, power in enumerate(powers, 1)]
    yield f"Proportions were raised to the power {_joined(powers)}{how}."
    if chains[0].coupling is not None:
        yield (
            "Zeros were taken as evidence of low abundance, to a degree that was "
            "learned for each feature."
        )
    elif not fit.study.always_present.all():
        yield "Presence was modelled apart from abundance."
    if settings.rank:
        how = ", a number chosen in warm-up" if settings.rank == "auto" else ""
        factors = _span(draws.rank for draws in chains)
        noun = "factor" if factors == "1" else "factors"
        yield f"Unmeasured gradients were allowed for by {factors} latent {noun}{how}."


def _design(fit: Fit) -> Iterator[str]:
    study, settings = fit.study, fit.settings
    formulas = {
        "abundance": settings.formula,
        "occurrence": settings.occurrence_formula or settings.formula,
    }
    terms = {}
    for layer, formula in formulas.items():
        roles = study.designs[layer].roles
        terms[layer] = _joined(
            [f"“{formula}”"] * ("covariate" in roles)
            + ["log read depth"] * ("depth" in roles)
        )
    if len(set(terms.values())) > 1:
        first, second = (terms[layer] or "no covariate" for layer in formulas)
        yield f"Abundance was adjusted for {first}, and occurrence for {second}."
    elif terms["abundance"]:
        yield f"Abundance and occurrence were adjusted for {terms['abundance']}."
    else:
        yield "No covariate was adjusted for."
    if levels := [f"{v} for {k}" for k, v in study.reference_levels.items()]:
        start = "Reference levels were" if levels[1:] else "The reference level was"
        yield f"{start} {_joined(levels)}."
    groups = [(g.name, g.ids) for g in study.random_effects]
    if study.subjects is not None:
        groups.insert(0, (settings.subject_column, study.subject_ids))
    if groups:
        named = [f"{name} ({count(len(ids), 'level')})" for name, ids in groups]
        yield f"Each feature had random intercepts for {_joined(named)}."
    if size := len(study.designs["abundance"].columns("basis")):
        yield (
            f"Smooth trends over {_joined(settings.basis_columns)} were fitted with "
            f"{count(size, 'radial basis function')}."
        )
    if study.log_load is not None:
        whose = " of the first table" if study.tables.several else ""
        yield f"Measured loads ({settings.load_column}) set the absolute scale{whose}."


def _sampling(fit: Fit) -> Iterator[str]:
    settings = fit.settings
    thin = _span(draws.thin for chain in fit.chains for draws in chain.layers.values())
    seeds = [str(seed) for seed in dict.fromkeys(chain.seed for chain in fit.chains)]
    yield (
        f"We ran {count(len(fit.chains), 'Markov chain')} (random "
        f"{'seeds' if seeds[1:] else 'seed'} {_joined(seeds)}) with "
        f"{count(settings.warmup, 'warm-up sweep')}, and kept "
        f"{count(settings.draws, 'draw')} a chain, with a thinning of {thin}."
    )
    if settings.thin == "auto":
        yield "The thinning was doubled until the chains mixed or reached a cap."
    yield (
        "The uncertainty of each sign is given as a local false sign rate "
        f"({_CITE['stephens2017']})."
    )


def _checks(fit: Fit, judged: Verdict) -> Iterator[str]:
    rule = (
        f"a rank-normalised R-hat of at most {RHAT_LIMIT} and bulk and tail effective "
        f"sample sizes of at least {ESS_LIMIT} ({_CITE['vehtari2021']}), each for "
        f"{1 - WORST:.0%} of the values in every monitored group of parameters"
    )
    if judged.converged:
        yield f"The chains met our criterion for convergence: {rule}."
    elif len(fit.chains) == 1:
        yield "With one chain, convergence could not be shown."
    else:
        yield f"The chains did not meet our criterion for convergence: {rule}."


def _span(numbers: Iterable[int]) -> str:
    """``3``, or ``3 to 5`` where chains differ."""
    least, *others = sorted(set(numbers))
    return f"{least} to {others[-1]}" if others else str(least)


def _joined(phrases: Iterable[str]) -> str:
    *first, last = list(phrases) or [""]
    return f"{', '.join(first)} and {last}" if first else last
