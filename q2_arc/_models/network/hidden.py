"""One feature's z, and the x of its absent cells. This is how a zero informs an edge.

Given the other features, an absent cell's x is N(m + E(e), 1 / K_kk). So with x
integrated out, its z has the variance 1 + ρ² / K_kk.
"""

import math

import numpy as np
from numpy import float32

from q2_arc._models.network.cells import Hidden, Row, skewed
from q2_arc._numerics.random.truncated_normal import (
    draw_latent,
    fill_normal,
    fill_uniform,
)
from q2_arc._numerics.runtime.jit import leaf
from q2_arc._numerics.simd.single import ONE, normal_cdf


@leaf
def set_present(k: int, sign: np.ndarray, hidden: Hidden, row: Row) -> None:
    """Set x = h(v) where present. Elsewhere x is unknown until `draw_absent`."""
    latent, skew = hidden.latent[k], float32(hidden.skew[k])
    for i in range(sign.size):
        latent[i] = skewed(row.standard[i], skew)[0]


@leaf
def draw_z(
    stream: np.ndarray,
    k: int,
    sign: np.ndarray,
    hidden: Hidden,
    row: Row,
    precision: float,
) -> None:
    """Draw which absent cells were lost though z > 0, and then z on its side of 0."""
    latent, coupling, centre = hidden.latent[k], float32(hidden.coupling[k]), row.first
    width = float32(math.sqrt(1.0 + hidden.coupling[k] ** 2 / precision))
    kept, lost = float32(hidden.capture[k]), float32(1.0 - hidden.capture[k])
    fill_uniform(stream, row.bits, row.second)
    for i in range(sign.size):
        present = sign[i] > 0
        x = latent[i] if present else row.mean[i] + row.expected[i]
        t = (row.presence[i] + coupling * (x + row.detectability[i])) * (
            ONE if present else ONE / width
        )
        above = normal_cdf(t)
        centre[i] = t
        was_lost = row.second[i] * (ONE - kept * above) < lost * above
        row.side[i] = np.int8(1) if present | was_lost else np.int8(-1)
    draw_latent(stream, centre, row.side, 0.0, row.z, row.bits, row.second)
    for i in range(sign.size):
        row.z[i] *= ONE if sign[i] > 0 else width


@leaf
def draw_absent(
    stream: np.ndarray,
    k: int,
    sign: np.ndarray,
    hidden: Hidden,
    row: Row,
    precision: float,
) -> None:
    """Draw x given z where absent, and bring e and ε up to date."""
    variance = 1.0 / (precision + hidden.coupling[k] ** 2)
    slope, spread = float32(hidden.coupling[k] * variance), float32(math.sqrt(variance))
    latent, residual, noise = hidden.latent[k], hidden.residual[k], hidden.noise[k]
    coupling, free = float32(hidden.coupling[k]), row.first
    fill_normal(stream, row.bits, row.second)
    for i in range(sign.size):
        free[i] = row.z[i] - row.presence[i] - coupling * row.detectability[i]
    for i in range(sign.size):
        centre = row.mean[i] + row.expected[i]
        drawn = centre + slope * (free[i] - coupling * centre) + spread * row.second[i]
        latent[i] = latent[i] if sign[i] > 0 else drawn
    for i in range(sign.size):
        residual[i] = latent[i] - row.mean[i]
        noise[i] = free[i] - coupling * latent[i]
