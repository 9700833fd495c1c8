import pytest

from tests.fields import score_field

pytestmark = pytest.mark.slow

TINY = {"chains": 1, "warmup": 100, "draws": 100, "thin": 1}


@pytest.fixture(scope="module")
def scores():
    return [
        score_field(200, 20, 0, basis_columns=columns, **TINY)
        for columns in (None, ["east_m", "north_km"])
    ]


def test_the_basis_removes_the_false_correlation_of_a_smooth_field(scores):
    plain, smooth = scores
    assert plain["Pairs called"] > 0.3
    assert smooth["Pairs called"] < 0.08
    assert smooth["Mean size of R"] < plain["Mean size of R"] / 3


def test_the_basis_predicts_at_new_sites(scores):
    plain, smooth = scores
    assert smooth["Error of occurrence"] < 0.7 * plain["Error of occurrence"]
    assert smooth["Hellinger"] < plain["Hellinger"]
