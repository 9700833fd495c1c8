"""Random numbers for kernels.

A stream is a one-element ``uint64`` array that holds a SplitMix64 counter.
Every sample and every feature has its own, so a result does not depend on
which thread draws for it.
"""

import math

import numpy as np

from q2_arc._numerics.runtime.jit import inlined, leaf

PLAIN_SHARE = 0.1
_STEP = np.uint64(0x9E3779B97F4A7C15)


def new_streams(rng: np.random.Generator, count: int) -> np.ndarray:
    """A (count, 1) array, of which each row is a stream."""
    return rng.integers(0, 2**64, (count, 1), dtype=np.uint64)


@inlined
def _scrambled(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def _bits(stream: np.ndarray) -> np.uint64:
    stream[0] += _STEP
    return _scrambled(stream[0])


@leaf
def fill_bits(stream: np.ndarray, out: np.ndarray) -> None:
    """Fill a ``uint64`` array; the loop vectorises, since the state is a counter."""
    counter = stream[0]
    for i in range(out.size):
        counter += _STEP
        out[i] = _scrambled(counter)
    stream[0] = counter


@inlined
def uniform(stream: np.ndarray) -> float:
    """A uniform draw that is never 0 or 1."""
    return float((np.int64(_bits(stream) >> np.uint64(12)) + 0.5) * 2.0**-52)


@inlined
def exponential(stream: np.ndarray) -> float:
    return -math.log(uniform(stream))


@leaf
def normal_excess(stream: np.ndarray, bound: float) -> float:
    """z − bound, for a standard normal z given z > bound ≥ 0 (Robert 1995)."""
    best = 2.0 / (bound + math.sqrt(bound * bound + 4.0))
    while True:
        excess = exponential(stream) / (bound + best)
        if (excess - best) ** 2 <= 2.0 * exponential(stream):
            return excess


def _ziggurat_edges() -> np.ndarray:
    """Right edges of 256 strips of equal area under exp(−x²/2), base first."""
    corner = 3.6541528853610088
    height = math.exp(-corner * corner / 2)
    area = corner * height + math.sqrt(math.pi / 2) * math.erfc(corner / math.sqrt(2))
    edges = [area / height, corner]
    for _ in range(254):
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_HEIGHTS = np.exp(-(_EDGES**2) / 2)


@inlined
def _point(stream: np.ndarray) -> tuple[np.int64, float]:
    """A strip of the ziggurat, and a signed place along it."""
    bits = _bits(stream)
    strip = np.int64(bits & np.uint64(255))
    return strip, ((np.int64(bits) >> 12) + 0.5) * 2.0**-51 * _EDGES[strip]


@inlined
def normal(stream: np.ndarray) -> float:
    """A standard normal draw, by the ziggurat (Marsaglia and Tsang 2000)."""
    strip, x = _point(stream)
    return x if abs(x) < _EDGES[strip + 1] else _finish_normal(stream, strip, x)


@leaf
def _finish_normal(stream: np.ndarray, strip: np.int64, x: float) -> float:
    """Go on from a point in the tail, or in a strip's ragged end."""
    while abs(x) >= _EDGES[strip + 1]:
        if strip == 0:
            return math.copysign(_EDGES[1] + normal_excess(stream, _EDGES[1]), x)
        low, high = _HEIGHTS[strip], _HEIGHTS[strip + 1]
        if low + uniform(stream) * (high - low) < math.exp(-0.5 * x * x):
            break
        strip, x = _point(stream)
    return x


@inlined
def _gamma_ratio(stream: np.ndarray, centre: float, spread: float) -> float:
    """A gamma draw over centre = shape − ⅓ (Marsaglia and Tsang 2000)."""
    while True:
        x = normal(stream)
        root = 1.0 + spread * x
        if root > 0.0:
            cube, u, square = root * root * root, uniform(stream), x * x
            if u < 1.0 - 0.0331 * square * square or math.log(u) < (
                0.5 * square + centre * (1.0 - cube + math.log(cube))
            ):
                return cube


@leaf
def gamma(stream: np.ndarray, shape: float) -> float:
    """A gamma draw of rate 1."""
    boost = 1.0
    if shape < 1.0:
        boost = uniform(stream) ** (1.0 / shape)
        shape += 1.0
    centre = shape - 1.0 / 3.0
    return boost * centre * _gamma_ratio(stream, centre, 1.0 / math.sqrt(9.0 * centre))


@leaf
def relaxed_gamma(
    stream: np.ndarray, shape: float, old: float, momentum: float
) -> float:
    """A step from ``old`` that keeps a gamma law of rate 1 and a shape of 1 or more.

    The cube root is all but normal (Wilson and Hilferty 1931). It is over-relaxed as if
    it were, and Metropolis's rule makes up the difference. That could stay long in a
    far tail, so a share of the steps are plain draws.
    """
    if uniform(stream) < PLAIN_SHARE:
        return gamma(stream, shape)
    centre = shape - 1.0 / 3.0
    steepness, root = 3.0 * math.sqrt(centre), (old / centre) ** (1.0 / 3.0)
    before = steepness * (root - 1.0)
    after = math.sqrt(1.0 - momentum**2) * normal(stream) - momentum * before
    moved = 1.0 + after / steepness
    if moved <= 0.0:
        return old
    new = centre * moved**3
    odds = 3.0 * centre * math.log(moved / root) - (new - old)
    return new if 0.5 * (before**2 - after**2) - odds < exponential(stream) else old


@leaf
def fill_gamma(stream: np.ndarray, shape: float, out: np.ndarray) -> None:
    """Gamma draws of rate 1 and a shape of 1 or more."""
    centre = shape - 1.0 / 3.0
    spread = 1.0 / math.sqrt(9.0 * centre)
    for i in range(out.size):
        out[i] = centre * _gamma_ratio(stream, centre, spread)


@leaf
def add_normal(stream: np.ndarray, spread: float, out: np.ndarray) -> None:
    for i in range(out.size):
        out[i] += spread * normal(stream)
