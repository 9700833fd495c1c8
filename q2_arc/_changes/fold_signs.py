"""How sure each sign is, given the estimates of all the features.

With estimates b and their shared noise L (`fold_noise`), for feature k:

    b_k = θ_k + L_k δ + e_k        δ and e are Student's t
    θ_k = μ + L_k κ + β_k          the true log fold change

μ moves every feature alike, κ moves them along the gradients that they vary on
anyway, and β_k is the feature's own. Each of the three may be exactly zero. β is
otherwise a mixture of normals whose weights are learned, as in adaptive shrinkage
(Stephens 2017). A prior without that zero gives an unchanged feature's sign even
odds, and so calls far more of them than the rate suggests.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from q2_arc._changes.fold_noise import Noise

_WARMUP, _SWEEPS = 100, 500
# The standard deviations that κ may have, in those of δ, and their prior chances.
_ALONG = np.array([0.0, 2, 4, 8, 16, 32])
_ALONG_CHANCES = np.array([0.8, *[0.04] * 5])
_SHIFT_CHANCE = 0.25
# The Dirichlet prior of the mixture: features at zero, and away from it.
_UNCHANGED, _CHANGED = 5.0, 1.0


@dataclass(frozen=True)
class Signs:
    """The posterior chances that each change is above zero, and below it.

    ``gap`` is the mean and the variance of a weighted mean of θ less its median.
    """

    up: np.ndarray
    down: np.ndarray
    gap: tuple[float, float]


def signs(
    value: np.ndarray,
    variance: np.ndarray,
    freedom: np.ndarray,
    noise: Noise,
    shares: np.ndarray | None,
) -> Signs:
    """Sample the model, with a fixed seed.

    With ``shares``, the weights of a mean, signs are of θ less its median.
    """
    unit = np.sqrt(np.median(variance * noise.uniqueness))
    chain = _Chain(value / unit, variance / unit**2, freedom, noise, shares is not None)
    chances, gaps = np.zeros((2, len(value))), []
    for sweep in range(-_WARMUP, _SWEEPS):
        chain.sweep()
        if sweep >= 0:
            changes = chain.shared + chain.own
            zero = 0.0 if shares is None else np.median(changes)
            chances += chain.chances(zero)
            gaps.append(0.0 if shares is None else unit * (shares @ changes - zero))
    up, down = chances / _SWEEPS
    return Signs(up, down, (float(np.mean(gaps)), float(np.var(gaps))))


class _Chain:
    """A Gibbs sampler, in units of a typical feature's own error."""

    def __init__(
        self,
        value: np.ndarray,
        variance: np.ndarray,
        freedom: np.ndarray,
        noise: Noise,
        free_shift: bool,
    ) -> None:
        self.rng = np.random.default_rng(0)
        self.value, self.freedom, self.noise_freedom = value, freedom, noise.freedom
        self.scale = self.error = variance * noise.uniqueness
        loadings = np.sqrt(variance)[:, None] * noise.loadings
        self.directions = np.column_stack([np.ones(len(value)), loadings])
        self.noise_variance = 1.0

        middle = np.median(value)
        reach = np.sqrt(np.max(np.square(value - middle) - variance, initial=64))
        self.sizes = np.append(0, 4.0 ** np.arange(1, np.log2(reach) + 1))
        slabs = len(self.sizes) - 1
        self.counts = np.append(_UNCHANGED, np.full(slabs, _CHANGED / slabs))
        self.size = np.square(value - middle)

        shift = max(9 * np.median(variance), np.median(np.square(value)))
        options = [(shift, _SHIFT_CHANCE), (0.0, 1 - _SHIFT_CHANCE)]
        shifts, chances = np.transpose(options[:1] if free_shift else options)
        self.shifts = np.repeat(shifts, len(_ALONG))
        self.alongs = np.tile(_ALONG**2, len(shifts))
        self.log_prior = np.log(np.outer(chances, _ALONG_CHANCES)).ravel()
        self.weights = self.counts / self.counts.sum()

    def sweep(self) -> None:
        self._draw_shared()
        self._draw_own()

    def _draw_shared(self) -> None:
        """Whether there is a μ or a κ, then they and δ, with β integrated out."""
        rng, directions = self.rng, self.directions
        weighted = directions.T / (self.error + self.size)
        spreads = np.empty((len(self.shifts), len(weighted)))
        spreads[:, 0] = np.sqrt(self.shifts)
        spreads[:, 1:] = np.sqrt(self.alongs + self.noise_variance)[:, None]
        precision = spreads[:, :, None] * (weighted @ directions) * spreads[:, None]
        root = np.linalg.cholesky(precision + np.eye(len(weighted)))
        pull = np.linalg.solve(root, (spreads * (weighted @ self.value))[:, :, None])
        evidence = np.square(pull).sum(axis=(1, 2)) / 2
        evidence -= np.log(np.einsum("hjj->hj", root)).sum(axis=1)
        case = np.argmax(evidence + self.log_prior + rng.gumbel(size=len(evidence)))
        standard = pull[case, :, 0] + rng.standard_normal(len(weighted))
        both = spreads[case] * np.linalg.solve(root[case].T, standard)
        self.rest = self.value - directions @ both

        share = self.alongs[case] / (self.alongs[case] + self.noise_variance)
        along = rng.normal(share * both[1:], np.sqrt(share * self.noise_variance))
        self.shared = both[0] + directions[:, 1:] @ along
        squares = self.noise_freedom + np.square(both[1:] - along).sum()
        self.noise_variance = squares / rng.chisquare(self.noise_freedom + len(along))

    def _draw_own(self) -> None:
        """Each feature's part of the mixture, β and error variance; the weights."""
        rng = self.rng
        total = self.error + self.sizes[:, None]
        fit = -(np.log(total) + np.square(self.rest) / total) / 2
        fit += np.log(self.weights + 1e-300)[:, None]
        self.parts = np.exp(fit - fit.max(axis=0))
        self.parts /= self.parts.sum(axis=0)
        self.kept = self.sizes[:, None] / total
        self.kept_spread = np.sqrt(self.kept * self.error)
        below = np.cumsum(self.parts[:-1], axis=0) < rng.random(len(self.rest))
        part = below.sum(axis=0)
        self.size = self.sizes[part]
        kept = self.size / (self.size + self.error)
        self.own = rng.normal(kept * self.rest, np.sqrt(kept * self.error))
        squares = self.freedom * self.scale + np.square(self.rest - self.own)
        self.error = squares / rng.chisquare(self.freedom + 1)
        members = np.bincount(part, minlength=len(self.sizes))
        self.weights = rng.dirichlet(self.counts + members)

    def chances(self, zero: float) -> np.ndarray:
        """Of θ lying above ``zero`` and below it, with the last β integrated out."""
        offset, slabs = self.shared - zero, self.parts[1:]
        above = special.ndtr(
            (offset + self.kept[1:] * self.rest) / self.kept_spread[1:]
        )
        return np.stack(
            [
                self.parts[0] * (offset > 0) + np.sum(slabs * above, axis=0),
                self.parts[0] * (offset < 0) + np.sum(slabs * (1 - above), axis=0),
            ]
        )
