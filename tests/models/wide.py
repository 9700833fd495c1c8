"""Layers large enough for every tiled and vector path, and exact dense references.

A reference takes the same random numbers as the update, from a copy of its stream.
So the two agree to rounding, and an error of any size shows in a single draw.
"""

import copy

import numpy as np
from scipy import sparse, stats

from q2_arc._models.arc.abundance.cells import Cells, Moments
from q2_arc._models.arc.abundance.layer import Abundance
from q2_arc._models.arc.abundance.load import Load
from q2_arc._models.arc.occurrence.detection import Detection
from q2_arc._models.arc.occurrence.layer import Occurrence
from q2_arc._models.regression.priors import AdaptivePrior, PaperPrior
from q2_arc._models.regression.regression import SUBJECT_SHAPE
from q2_arc._numerics.random import streams
from q2_arc._numerics.runtime.threads import Crew
from q2_arc._study.table.libraries import Tables

# Each passes a block or a cached portion of rows, and leaves a remainder. The 27
# columns take four vectors, and the design's 16 start inside the second.
SAMPLES, FEATURES, SUBJECTS, RANK = 523, 139, 101, 11
ROLES = ("intercept", *["covariate"] * 9, "depth", *["basis"] * 5)
SIZE = RANK + len(ROLES)
# The last features have these few cells: fewer than their coefficients.
RARE_CELLS = (5, 13, 19)
# The tolerance of an update that works in single precision.
SINGLE = 2e-4
# With the option ``sites``, two covariates code these, and many features miss one.
SITE = np.arange(SAMPLES) % 7 % 3
# With the option ``tables``, each feature's.
TABLE_OF = np.arange(FEATURES) % 5 % 3


def wide(name, options):
    """A layer a few sweeps from its start. ``options`` are words, such as ``load``."""
    rng = np.random.default_rng(7)
    design = 0.3 + rng.standard_normal((SAMPLES, len(ROLES)))
    design[:, 0] = 1
    if "sites" in options:
        design[:, 1:3] = stats.zscore(1.0 * (SITE[:, None] == [1, 2]))
    scores = np.hstack([rng.standard_normal((SAMPLES, RANK)), design])
    latent = scores @ rng.normal(0, 0.1, (SIZE, FEATURES))
    latent += rng.standard_normal(latent.shape)
    if "sites" in options:
        latent += rng.normal(0, 2, (3, FEATURES))[SITE]
    subjects = np.append(
        range(SUBJECTS), rng.integers(SUBJECTS, size=SAMPLES - SUBJECTS)
    )
    if "groups" in options:
        # Crossed batches, and cages of subjects, whose turn comes after the sweeps.
        subjects = np.array([np.arange(SAMPLES) % 13, subjects, subjects // 4])
    scale = rng.uniform(0.5, 2, FEATURES)
    prior = PaperPrior(name, ROLES, FEATURES)
    if "adaptive" in options:
        centre = 2 * scale if name == "abundance" else None
        prior = AdaptivePrior(ROLES, scale, 0.02, centre)
    common = (design, subjects if "subjects" in options else None, prior, RANK)
    build = _abundance if name == "abundance" else _occurrence
    layer = build(rng, latent, common, options)
    for _ in range(4):
        layer.sweep(Crew())
    return layer


def _abundance(rng, latent, common, options):
    present = rng.random(latent.shape) < 0.8
    for k, count in enumerate(RARE_CELLS, FEATURES - len(RARE_CELLS)):
        present[:, k] = rng.permutation(SAMPLES) < count
    if "sites" in options:
        present[SITE == 1, :30] = False
    latent = np.exp(latent / 2) * present
    tables = Tables(TABLE_OF if "tables" in options else None, FEATURES)
    radius = np.linalg.norm(tables.held[:, None] * latent, axis=2).ravel()
    cells = Cells(sparse.csr_matrix(latent / tables.by_feature(radius)), tables.of)
    blanks = np.where(np.arange(SAMPLES) % 3, 0, np.nan)
    load = Load(np.log(radius[:SAMPLES]) + blanks - 0.2) if "load" in options else None
    return Abundance(rng, cells, Moments(cells, radius), *common, load)


def _occurrence(rng, latent, common, options):
    sign, logit = np.sign(latent.T).astype(np.int8, order="C"), "logit" in options
    depth, reads = rng.standard_normal(SAMPLES), rng.normal(1, 1, FEATURES)
    given = sign, depth, reads, logit
    if "tables" in options:
        given = sign, rng.standard_normal((3, SAMPLES)), reads, logit, TABLE_OF
    detection = Detection(*given) if "detection" in options else None
    return Occurrence(rng, sign, *common, logit, detection)


class Dense:
    """A copy of a layer's state, unpadded and in the model's symbols.

    With several tables, an abundance layer has a row for each library.
    """

    def __init__(self, layer):
        regression = copy.deepcopy(layer.regression)
        self.z, self.theta = regression.scores[:, :SIZE], regression.theta[:, :SIZE]
        self.pi, self.f0 = regression.precision[:, :SIZE], regression.factor_means
        self.theta0 = np.outer(regression.prior_intercept, np.arange(SIZE) == RANK)
        self.u, self.psi = regression.subject_effects, regression.subject_variance
        self.members = np.zeros((SAMPLES, self.u.shape[1]))
        self.members[range(len(regression.subject)), regression.subject] = 1
        self.psi_scale = regression.subject_prior
        self.waiting = copy.deepcopy(layer.groupings.waiting)
        self.known = np.zeros((SAMPLES, FEATURES))
        for part in self.waiting:
            self.known += part.effects.T[part.levels]
        self.stream, self.rng = Replay(layer.stream), copy.deepcopy(layer.rng)
        self.of_feature = [Replay(stream) for stream in regression.feature_streams]
        self.of_sample = [Replay(stream) for stream in regression.sample_streams]
        self.kappa = layer.subjects.between.copy() if layer.subjects else np.zeros(RANK)
        if isinstance(layer, Abundance):
            shape, times = (len(layer.radius), FEATURES), (layer.cells.tables.count, 1)
            self.y = sparse.csr_matrix(layer.cells.by_row[::-1], shape).toarray()
            self.z, self.members, self.known = (
                np.tile(rows, times) for rows in (self.z, self.members, self.known)
            )
            self.present, self.r = self.y > 0, layer.radius.copy()
            self.sigma2 = layer.noise.uniqueness.copy()
            self.xi = layer.noise.weights.copy()

    def eta(self):
        return self.z @ self.theta.T + self.members @ self.u.T + self.known

    def products(self):
        """Each sample's x′x, x′e, x′c, e′c, c′c and e′e, over σ²."""
        x, c = self.r[:, None] * self.y, self.theta[:, RANK]
        e, weights = x - self.eta(), self.present / self.sigma2
        pairs = [(x, x), (x, e), (x, c), (e, c), (c, c), (e, e)]
        return np.array([np.sum(a * b * weights, axis=1) for a, b in pairs])

    def log_scaled_waiting(self, log_t, features=slice(None)):
        """The priors and the Jacobian of the waiting (t u, t² ψ)."""
        total = 0.0
        for part in self.waiting:
            u, psi = part.effects[features].T, part.variance[features]
            u, psi = np.exp(log_t) * u, np.exp(2 * log_t) * psi
            total += stats.norm.logpdf(u, 0, psi**0.5).sum()
            scale = part.prior[features]
            total += stats.invgamma.logpdf(psi, SUBJECT_SHAPE, scale=scale).sum()
            total += (u.size + 2 * psi.size) * log_t
        return total

    def log_prior(self, theta):
        return -np.sum(self.pi * (theta - self.theta0) ** 2) / 2

    def factor_precision(self, j):
        """Of factor j over the samples, with the subjects' means integrated out."""
        shared = self.kappa[j] * self.members @ self.members.T
        return np.linalg.inv(np.eye(SAMPLES) + shared)


class Replay:
    """The random numbers that a stream is about to give."""

    def __init__(self, stream):
        self.stream = stream.copy()

    def normal(self, count):
        return np.array([streams.normal(self.stream) for _ in range(count)])

    def gamma(self, shape):
        return streams.gamma(self.stream, float(shape))

    def relaxed_gamma(self, shape, old, momentum):
        """Metropolis's rule, for a proposal that keeps the cube root's normal law."""
        if self.uniform() < streams.PLAIN_SHARE:
            return self.gamma(shape)
        mean = np.cbrt(shape - 1 / 3)
        roots, spread = np.full(2, np.cbrt(old)), 1 / (3 * np.sqrt(mean))
        noise = spread * np.sqrt(1 - momentum**2) * self.normal(1)[0]
        roots[1] = mean - momentum * (roots[0] - mean) + noise
        if roots[1] <= 0:
            return old
        weights = stats.gamma.logpdf(roots**3, shape) + 2 * np.log(roots)
        weights -= stats.norm.logpdf(roots, mean, spread)
        return roots[1] ** 3 if self.accepts(weights[1] - weights[0]) else old

    def uniform(self):
        return streams.uniform(self.stream)

    def accepts(self, log_odds):
        return np.log(self.uniform()) < log_odds


def assert_close(actual, expected, tolerance=1e-7):
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance)


def gaussian(precision, linear, normals, momentum=0.0, offset=0.0):
    """The draw from N(Q⁻¹b, Q⁻¹), over-relaxed from ``offset`` off its old mean."""
    noise = np.linalg.solve(np.linalg.cholesky(precision).T, normals)
    mean = np.linalg.solve(precision, linear)
    return mean - momentum * offset + np.sqrt(1 - momentum**2) * noise


def gamma_of(log_density, near=1.0):
    """The shape and rate of a gamma density, read off its values."""
    x = near * np.array([0.5, 1, 2, 3])
    terms, values = np.c_[np.log(x), -x, np.ones(4)], [log_density(at) for at in x]
    solution = np.linalg.solve(terms[:3], values[:3])
    assert_close(terms[3] @ solution, values[3])
    return solution[0] + 1, solution[1]


def feature_block(dense, k, x, precision, momentum, rescaled=False):
    """θ_k, u_k, ψ_k and the gain, for a response ``x`` with these precisions."""
    replay, columns = dense.of_feature[k], np.hstack([dense.z, dense.members])
    x = x - dense.known[:, k]
    prior = np.append(dense.pi[k], np.full(dense.u.shape[1], 1 / dense.psi[k]))
    joint = columns.T * precision @ columns + np.diag(prior)
    linear = columns.T @ (precision * x)
    linear[:SIZE] += dense.pi[k] * dense.theta0[k]
    covariance = np.linalg.inv(joint)
    mean, gain = (covariance @ linear)[:SIZE], 1.0
    if rescaled:
        unexplained = x @ x - linear @ covariance @ linear
        count = SAMPLES
        for part in dense.waiting:
            unexplained += np.sum(part.effects[k] ** 2) / part.variance[k]
            count += len(part.effects[k])
        gain = np.sqrt(2 * replay.gamma(count / 2) / unexplained)
    marginal = np.linalg.inv(covariance[:SIZE, :SIZE])
    normals, offset = replay.normal(SIZE), dense.theta[k] - mean
    theta = gaussian(marginal, marginal @ (gain * mean), normals, momentum, offset)
    if not dense.u.size:
        return theta, dense.u[k], dense.psi[k], gain

    pull = dense.members.T @ (precision * (gain * x - dense.z @ theta))
    information = dense.members.T @ precision

    def log_density(psi):
        """Of log ψ, where each subject's weighted mean residual is normal."""
        seen = information > 0
        spread = np.sqrt(psi + 1 / information[seen])
        return (
            np.sum(-np.log(spread) - (pull[seen] / information[seen] / spread) ** 2 / 2)
            + stats.invgamma.logpdf(psi, SUBJECT_SHAPE, scale=dense.psi_scale[k])
            + np.log(psi)
        )

    (coin, jump), psi = replay.normal(2), dense.psi[k]
    proposed = psi * np.exp(jump * (1 if coin > 0 else 3 / SUBJECTS**0.5))
    if replay.accepts(log_density(proposed) - log_density(psi)):
        psi = proposed
    u = gaussian(np.diag(information + 1 / psi), pull, replay.normal(SUBJECTS))
    return theta, u, psi, gain


def assert_feature(layer, k, theta, u, psi, tolerance=1e-7):
    regression = layer.regression
    assert_close(regression.theta[k, :SIZE], theta, tolerance)
    assert_close(regression.subject_effects[k], u, tolerance)
    assert_close(regression.subject_variance[k], psi, tolerance)


def factors_given(dense, i, x, precision):
    """Q and b of f_i, for a response ``x`` with these precisions."""
    loadings = dense.theta[:, :RANK]
    fixed = dense.theta[:, RANK:] @ dense.z[i, RANK:] + dense.u @ dense.members[i]
    linear = dense.f0[i] + loadings.T @ (precision * (x - fixed - dense.known[i]))
    return np.eye(RANK) + loadings.T * precision @ loadings, linear


class Slices:
    """Stands in for `draw_log_scale`: notes each density, and takes the given steps."""

    def __init__(self, steps):
        self._steps, self._terms = steps, []

    def __call__(
        self,
        stream,
        width,
        exponent,
        square,
        linear=0.0,
        inverse_square=0.0,
        precision=0.0,
        centre=0.0,
    ):
        self._terms.append(
            lambda u: (
                exponent * u
                - square * np.exp(2 * u) / 2
                + linear * np.exp(u)
                - inverse_square * np.exp(-2 * u) / 2
                - precision * (u - centre) ** 2 / 2
            )
        )
        return self._steps[len(self._terms) - 1]

    def assert_conditionals_of(self, log_density):
        """That each was ``log_density`` along its axis, after the steps before it."""
        assert len(self._terms) == len(self._steps)
        for j, noted in enumerate(self._terms):
            at, gaps = np.where(np.arange(len(self._steps)) < j, self._steps, 0.0), []
            for at[j] in (-0.7, -0.2, 0.0, 0.1, 0.4, 0.9):
                gaps.append(log_density(at) - noted(at[j]))
            assert np.ptp(gaps) < 1e-6
