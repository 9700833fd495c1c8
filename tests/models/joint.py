"""A joint-distribution test of the sampler, after Geweke (2004).

Each replicate draws parameters from the prior and data given them, in plain
NumPy, and then alternates sweeps with fresh data. If every update is right, each
state along the way is again a draw from the joint distribution, so no statistic
drifts. Replicates are independent, so the z-scores need no estimate of mixing.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from q2_arc._models.arc.abundance import layer as _abundance
from q2_arc._models.arc.abundance import load as _load
from q2_arc._models.arc.abundance import noise as _noise
from q2_arc._models.arc.abundance.cells import Cells, Moments
from q2_arc._models.arc.abundance.radius import LOAD_ERROR
from q2_arc._models.arc.abundance.signs import Signs
from q2_arc._models.arc.occurrence import detection as _detection
from q2_arc._models.arc.occurrence.layer import Occurrence
from q2_arc._models.regression import correlated_effects as _correlated
from q2_arc._models.regression import priors as _priors
from q2_arc._models.regression import subjects as _subjects
from q2_arc._models.regression.regression import SUBJECT_SHAPE
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._study.table.libraries import Tables

# With about 600 statistics in all, chance passes this once in 250 runs.
LIMIT = 4.5
SAMPLES, FEATURES, LEAST_EFFECT = 9, 5, 0.2
ROLES = ("intercept", "covariate", "depth", "basis", "basis")
SUBJECTS = np.array([0, 0, 0, 0, 1, 1, 2, 2, 3])
# Those, the cages that they lie within, and batches that cross both.
GROUPINGS = np.array([SUBJECTS, SUBJECTS // 2, np.arange(SAMPLES) % 3])
# The last feature has fewer cells than coefficients.
PRESENT = np.array(
    [
        [1, 1, 1, 1, 1, 1, 1, 1, 1],
        [1, 1, 0, 1, 1, 1, 0, 1, 1],
        [0, 1, 1, 1, 0, 1, 1, 0, 1],
        [1, 0, 1, 1, 0, 1, 0, 1, 1],
        [0, 0, 1, 0, 0, 0, 0, 1, 0],
    ],
    bool,
).T
# With the option ``tables``, each feature's. Every sample holds some of both.
TABLE_OF = np.array([0, 1, 1, 1, 0])


@dataclass(frozen=True)
class Case:
    layer: str
    prior: str
    options: tuple = ()

    def __str__(self):
        return "-".join([self.layer, self.prior, *self.options])


CASES = [
    Case(layer, prior, options)
    for prior in ("paper", "adaptive")
    for layer, *variants in (
        (
            "abundance",
            (),
            ("load",),
            ("subjects",),
            ("subjects", "load"),
            ("groupings",),
            ("tables",),
            ("sites",),
            ("sites", "tables", "groupings"),
            ("signs",),
            ("signs", "tables", "groupings"),
            ("tables", "groupings", "load"),
        ),
        (
            "occurrence",
            (),
            ("independent",),
            ("subjects",),
            ("sites",),
            ("sites", "independent"),
            ("sites", "detection"),
            ("sites", "groupings"),
            ("detection",),
            ("detection", "tables"),
            ("logit",),
            ("logit", "independent"),
            ("logit", "subjects", "detection"),
            ("logit", "groupings", "detection"),
        ),
    )
    for options in variants
]


def levels_of(case):
    if "groupings" in case.options:
        return GROUPINGS
    return SUBJECTS if "subjects" in case.options else None


def tables_of(case):
    return Tables(TABLE_OF if "tables" in case.options else None, FEATURES)


def mean_log(values):
    return np.mean(np.log(np.abs(values)))


class Simulator:
    """The model written forwards, beside a layer whose state it sets and reads."""

    def __init__(self, case, seed):
        self.case, self.rng = case, np.random.default_rng(seed)
        self.adaptive = case.prior == "adaptive"
        # Off centre, since a wrong exponent of the tilt cancels over centred columns.
        self.design = np.column_stack([np.ones(SAMPLES), 1 + self.normal(SAMPLES, 4)])
        if "sites" in case.options:
            self.design[:, 1:3] = (
                2.0 * (np.arange(SAMPLES)[:, None] % 3 == [1, 2]) - 0.5
            )
        self.rank = 0 if "independent" in case.options else 2
        self.scale = np.ones(FEATURES)
        if self.adaptive:
            self.scale = self.rng.uniform(0.5, 2, FEATURES)
            centre = 2 * self.scale if case.layer == "abundance" else None
            prior = _priors.AdaptivePrior(ROLES, self.scale, LEAST_EFFECT, centre)
        else:
            prior = _priors.PaperPrior(case.layer, ROLES, FEATURES)
        self.layer = self.build(self.design, levels_of(case), prior, self.rank)

    @property
    def regression(self):
        return self.layer.regression

    def normal(self, *shape):
        return self.rng.standard_normal(shape)

    def gamma(self, shape, rate, size=None):
        return self.rng.gamma(shape, 1 / rate, size)

    def limited(self, most, size):
        return most * self.rng.power(_priors.EFFECT_SHAPE, size)

    def draw_precisions(self):
        """The (d, P) prior precisions, and the prior mean of the intercepts."""
        name, prior = self.case.layer, self.layer.prior
        if not self.adaptive:
            covariate = 25 if name == "abundance" else 9
            variances = [4] * self.rank + [covariate] * 3 + [4] * 2
            return np.tile(1 / np.array(variances), (FEATURES, 1)), name == "abundance"
        prior.increments[:] = self.gamma(1, _priors.INCREMENT_RATE, self.rank)
        prior.column_precision[:] = self.limited(LEAST_EFFECT**-2, len(prior.tails) - 1)
        half = np.array([_priors.TAILS[role] for role in ("factor", *ROLES)]) / 2
        local = self.gamma(half, half, (FEATURES, 6))
        groups = local[:, 1:]
        if name == "abundance":
            groups[:, 0] = 1
        groups[:, -len(prior.column_precision) :] *= prior.column_precision
        factors = local[:, :1] * np.cumprod(prior.increments)
        precision = np.column_stack([factors, groups])
        return precision / self.scale[:, None] ** 2, (
            name == "abundance"
        ) * 2 * self.scale

    def draw_parameters(self):
        layer, regression = self.layer, self.regression
        precision, intercept = self.draw_precisions()
        if self.adaptive:
            regression.precision[:, : regression.size] = precision
        regression.theta[:, : regression.size] = (
            self.normal(*precision.shape) / precision**0.5
        )
        regression.theta[:, self.rank] += intercept
        regression.factor_means[:] = 0
        if correlated := layer.correlated:
            least, most = (
                1 / _correlated.MOST_VARIANCE,
                SAMPLES / _correlated.LEAST_SHARE,
            )
            ends = np.array([least, most]) ** _priors.EFFECT_SHAPE
            correlated.precision[:] = self.rng.uniform(*ends, 5) ** (
                1 / _priors.EFFECT_SHAPE
            )
            if np.any(intercept):
                correlated.precision[0] = most
            free = (
                self.normal(*correlated.slopes.shape)
                / correlated.precision[:, None] ** 0.5
            )
            correlated.slopes[:] = (
                np.eye(*free.shape, self.rank) + self.free_slopes() * free
            )
            regression.scores[:] = self.design @ correlated.slopes
            regression.factor_means[:] = regression.scores[:, : self.rank]
        for part in layer.groupings.parts:
            part.variance_scale = self.gamma(1, _subjects.SCALE_RATE)
            part.between = np.exp(_subjects.BETWEEN_SPREAD * self.normal(self.rank))
            part.prior[:] = part.variance_scale * self.scale**2
            part.variance[:] = 1 / self.gamma(SUBJECT_SHAPE, part.prior)
            spread = part.variance[:, None] ** 0.5
            part.effects[:] = self.normal(*part.effects.shape) * spread
            part.means = self.normal(*part.means.shape) * part.between**0.5
            regression.factor_means[:] += part.means[part.levels]
        regression.scores[:, : self.rank] = self.rng.normal(regression.factor_means)

    def free_slopes(self):
        free = np.tri(*self.layer.correlated.slopes.shape, self.rank - 1, bool)
        free[:, self.rank] = False
        return free

    def mean(self):
        mean = self.regression.scores @ self.regression.theta.T
        for part in self.layer.groupings.parts:
            mean += part.effects.T[part.levels]
        return mean

    def statistics(self):
        layer, regression, rank = self.layer, self.regression, self.rank
        offset = regression.theta[:, : regression.size].copy()
        offset[:, rank] -= regression.prior_intercept
        standard = offset * regression.precision[:, : regression.size] ** 0.5
        result = {"θ²": np.mean(standard**2), "intercept": standard[:, rank].mean()}
        for j in range(regression.size):
            result[f"log |θ_{j}|"] = mean_log(offset[:, j])
        own = layer.own_factors
        for j in range(rank):
            result[f"f_{j}²"] = np.mean(own[:, j] ** 2)
            result[f"(f_{j}′w)²"] = np.mean((own[:, j] @ self.design) ** 2)
            result[f"(λ_{j}′β)²"] = np.mean((standard[:, j] @ standard[:, rank:]) ** 2)
        if rank:
            result["(f_0′f_1)²"] = (own[:, 0] @ own[:, 1]) ** 2
        if self.adaptive:
            learned = [*layer.prior.increments, *layer.prior.column_precision]
            result |= {f"log τ_{j}": np.log(value) for j, value in enumerate(learned)}
        if self.adaptive and rank:  # Otherwise the first column is the intercept's.
            result["log π_0"] = mean_log(regression.precision[:, 0])
        if correlated := layer.correlated:
            squares = (
                correlated.slopes**2
                * correlated.precision[:, None]
                * self.free_slopes()
            )
            result["log v"] = mean_log(correlated.precision)
            result["A²/v"] = squares[:, rank:].sum()
            result["(β_1′β_2)²"] = (standard[:, rank + 1] @ standard[:, rank + 2]) ** 2
            if rank:
                result["B²/v"] = squares[:, :rank].sum()
        for r, part in enumerate(layer.groupings.parts):
            own = {
                "log b of ψ": np.log(part.variance_scale),
                "log ψ": mean_log(part.variance / part.variance_scale),
                "u²/ψ": np.mean(part.effects.T**2 / part.variance),
                "log κ": mean_log(part.between),
                "log² κ": np.mean(np.log(part.between) ** 2),
                "g²/κ": np.mean(part.means**2 / part.between),
            }
            result |= {f"{name}, grouping {r}": value for name, value in own.items()}
        return result


class AbundanceSimulator(Simulator):
    def build(self, *common):
        self.tables = tables = tables_of(self.case)
        self.rows = np.nonzero(tables.held[:, None] & PRESENT)[1:]
        self.columns = np.nonzero(PRESENT.T)[::-1]
        cells = Cells(sparse.csr_matrix(PRESENT * 1.0), tables.of)
        self.blanks = np.where(np.arange(SAMPLES) % 3, 0.0, np.nan)
        load = _load.Load(self.blanks) if "load" in self.case.options else None
        layer = _abundance.Abundance(
            self.rng,
            cells,
            Moments(cells, np.ones(len(cells.per_sample))),
            *common,
            load,
        )
        if "signs" in self.case.options:
            layer.signs = Signs(cells, np.arange(FEATURES) != 1)
            layer.cells = layer.signs.cells
        return layer

    def draw_parameters(self):
        super().draw_parameters()
        layer, noise, shape, scale = self.layer, self.layer.noise, 2, 0.1
        if self.adaptive:
            shape = _noise.ADAPTIVE_SHAPE
            noise.variance_scale = scale = self.gamma(1, _noise.SCALE_RATE)
            noise.dof[:] = [8.0, 14.0][: self.tables.count]
            half = noise.dof.repeat(SAMPLES) / 2
            noise.weights[:] = self.gamma(half, half)
        noise.uniqueness[:] = 1 / self.gamma(shape, scale * self.scale**2)
        if layer.load:
            layer.load.offset = self.rng.normal(0, _load.OFFSET_SPREAD)

    def spread(self):
        noise = self.layer.noise
        return np.sqrt(noise.uniqueness / self.tables.by_feature(noise.weights))

    def draw_data(self):
        layer = self.layer
        noise = self.normal(SAMPLES, FEATURES) * self.spread()
        latent = (self.mean() + noise) * PRESENT
        layer.radius[:] = np.linalg.norm(
            self.tables.held[:, None] * latent, axis=2
        ).ravel()
        self.directions = latent / self.tables.by_feature(layer.radius)
        layer.cells.by_row.direction[:] = self.directions[self.rows]
        layer.cells.by_column.direction[:] = self.directions[self.columns]
        if layer.load:
            error = LOAD_ERROR * self.normal(SAMPLES) + self.blanks
            layer.load.half_log = (
                np.log(layer.radius[:SAMPLES]) - layer.load.offset + error
            )

    def statistics(self):
        layer = self.layer
        self.directions[self.rows] = layer.cells.by_row.direction
        residual = self.directions * self.tables.by_feature(layer.radius) - self.mean()
        residual *= PRESENT / self.spread()
        log_radius, regression = np.log(layer.radius), self.regression
        # The slope of θ's prior along the tilt that raises every radius.
        lifting = np.delete(regression.scores.sum(axis=0), self.rank)
        slopes = regression.theta[:, self.rank] @ (
            regression.precision * regression.theta
        )
        result = super().statistics() | {
            "log σ²": mean_log(layer.noise.uniqueness / layer.noise.variance_scale),
            "log r": log_radius.mean(),
            "variance of log r": log_radius.var(),
            "ε²": np.mean(residual**2),
            "ε² of the rare feature": np.mean(residual[:, -1] ** 2),
            "ε along y": np.mean(residual * self.directions),
            "tilt": np.tanh(np.delete(slopes, self.rank)) @ lifting,
        }
        if self.adaptive:
            standard = (layer.noise.weights - 1) * np.sqrt(
                layer.noise.dof.repeat(SAMPLES) / 2
            )
            result |= {
                "log b of σ²": np.log(layer.noise.variance_scale),
                "w": standard.mean(),
                "w²": np.mean(standard**2),
            }
        if "sites" in self.case.options:
            result |= {f"ε² at {s}": np.mean(residual[s::3] ** 2) for s in range(3)}
        if layer.signs:
            result["negative"] = np.mean(self.directions < 0)
        if layer.load:
            result["c"] = layer.load.offset
            result["load error²"] = np.nanmean(
                (layer.load.log_radius() - log_radius[:SAMPLES]) ** 2
            )
        if self.tables.several:
            gap = log_radius[SAMPLES:] - log_radius[:SAMPLES]
            along = (residual * self.directions) @ self.tables.held.T
            result |= {
                "log r between tables": gap.mean(),
                "its spread": np.log(gap.var()),
                "ε along y in the second table": along[:, 1].mean(),
                "ε along y in both": np.mean(along.prod(axis=1)),
            }
        return result


class OccurrenceSimulator(Simulator):
    def build(self, *common):
        self.logit, detection = "logit" in self.case.options, None
        sign = np.ones((FEATURES, SAMPLES), np.int8)
        if "sites" not in self.case.options:
            sign[:, ::2] = -1  # A layer that starts so takes no Hamiltonian steps.
        if "detection" in self.case.options:
            tables = tables_of(self.case)
            depths, reads = self.normal(tables.count, SAMPLES), self.normal(FEATURES)
            detection = _detection.Detection(sign, depths, reads, self.logit, tables.of)
            self.log_depth = depths[tables.of]
        return Occurrence(self.rng, sign, *common, self.logit, detection)

    def draw_parameters(self):
        super().draw_parameters()
        if self.layer.hamiltonian:
            self.layer.hamiltonian.attach(self.rng, self.regression)
        if detection := self.layer.detection:
            detection.line = self.rng.normal(
                _detection.LINE_MEAN, _detection.LINE_SPREAD
            )
            detection.variance = 1 / self.gamma(
                _detection.VARIANCE_SHAPE, _detection.VARIANCE_SCALE
            )
            detection.curves[:, 0] = self.rng.normal(
                detection.predictors @ detection.line, detection.variance**0.5
            )
            detection.curves[:, 1] = self.rng.lognormal(
                0, _detection.SLOPE_SPREAD, FEATURES
            )

    def chance_seen(self):
        baseline, slope = self.layer.detection.curves.T
        return special.expit(baseline[:, None] + slope[:, None] * self.log_depth)

    def draw_data(self):
        layer, noise = self.layer, self.rng.logistic if self.logit else self.rng.normal
        latent = noise(self.mean().T)
        layer.sign[:] = np.sign(latent)
        if not self.logit:
            layer.link.latent[:] = latent
        if "sites" in self.case.options:
            layer.hamiltonian.read(layer.sign)
        if layer.detection:
            seen = self.rng.random(latent.shape) < self.chance_seen()
            layer.detection.seen[:] = np.where(seen, layer.sign, -1)

    def statistics(self):
        layer, mean = self.layer, self.mean().T
        link = special.expit if self.logit else special.ndtr
        result = super().statistics() | {
            "present": layer.sign.mean(),
            "fit": link(layer.sign * mean).mean(),
        }
        if "sites" in self.case.options:
            result |= {f"η² at {s}": mean_log(mean[:, s::3]) for s in range(3)}
            result["p²"] = np.mean(layer.hamiltonian.feature_momentum**2)
        if not self.logit and (layer.subjects or not layer.hamiltonian):
            result["e²"] = np.mean((layer.link.latent - mean) ** 2)
        if detection := layer.detection:
            baseline, slope = detection.curves.T
            result |= {
                "a": baseline.mean(),
                "a about its line": mean_log(
                    baseline - detection.predictors @ detection.line
                ),
                "log b": mean_log(slope),
                "log² b": np.mean(np.log(slope) ** 2),
                "line²": detection.line @ detection.line,
                "log variance of a": np.log(detection.variance),
                "fit of detection": np.mean(self.chance_seen() * detection.seen),
            }
        return result


def z_scores(case, replicates, steps=3, seed=0):
    """Each statistic's drift from its start, in standard errors."""
    kind = AbundanceSimulator if case.layer == "abundance" else OccurrenceSimulator
    simulator, crew, drifts = kind(case, seed), Crew(), []
    for _ in range(replicates):
        simulator.draw_parameters()
        simulator.draw_data()
        start = simulator.statistics()
        for step in range(steps):
            if step:
                simulator.draw_data()
            # Twice, so that a sweep also meets the latent values of the one before.
            simulator.layer.sweep(crew)
            simulator.layer.sweep(crew)
        drifts.append(
            [value - start[name] for name, value in simulator.statistics().items()]
        )
    scores = np.mean(drifts, axis=0) / np.std(drifts, axis=0) * replicates**0.5
    return dict(zip(start, scores, strict=True))
