import numpy as np
import pytest

from q2_arc._numerics.runtime.threads import Crew
from tests.models.planting import interpreted
from tests.models.wide import assert_close, wide


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("abundance", "paper"),
        ("abundance", "adaptive subjects load"),
        ("occurrence", "adaptive subjects detection logit"),
    ],
)
def test_a_compiled_sweep_is_the_interpreted_one(name, options):
    compiled, plain = wide(name, options), wide(name, options)
    compiled.sweep(Crew())
    with interpreted():
        plain.sweep(Crew())
    expected = plain.record()
    for key, value in compiled.record().items():
        if np.asarray(value).dtype.kind == "f":
            assert_close(value, expected[key], 1e-6)
        else:
            np.testing.assert_equal(value, expected[key])
