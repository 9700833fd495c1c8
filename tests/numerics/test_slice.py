import numpy as np

from q2_arc._numerics.random.slice import draw_log_scale
from q2_arc._numerics.random.streams import new_streams
from tests.models.dense import assert_density


def test_steps_settle_on_the_density_with_all_six_terms():
    stream, u, draws = new_streams(np.random.default_rng(0), 1)[0], 0.0, []
    for _ in range(30000):
        s = np.exp(u)  # each step starts from zero, so the terms move with it
        u += draw_log_scale(stream, 0.5, 3.0, 4 * s**2, 2 * s, 1 / s**2, 2.0, -0.5 - u)
        draws.append(u)
    assert_density(
        np.array(draws[::3]),
        lambda u: (
            3 * u
            - 2 * np.exp(2 * u)
            + 2 * np.exp(u)
            - np.exp(-2 * u) / 2
            - (u + 0.5) ** 2
        ),
    )
