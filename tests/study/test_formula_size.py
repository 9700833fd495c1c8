import formulaic
import numpy as np
import pytest

from q2_arc._study.design.formula import parse_formula
from tests.study.inputs import from_metadata, make_metadata

NAMES = [f"x{k}" for k in range(30)]
SUM = f"({' + '.join(NAMES)})"


@pytest.mark.parametrize(
    "formula",
    [
        *(operator.join(NAMES) for operator in "*:/"),
        f"{SUM}^3",
        f"(({SUM}**2)**3)**3",
        f"{SUM}:{SUM}:{SUM}:{SUM}",
        "*".join(f"poly({name}, 5)" for name in NAMES[:6]),
        ":".join(f"I({name}^5)" for name in NAMES[:6]),
    ],
)
def test_a_huge_formula_is_refused_before_it_is_expanded(formula, monkeypatch):
    monkeypatch.delattr(formulaic, "Formula")
    with pytest.raises(ValueError, match="It multiplies.*Join columns with"):
        parse_formula(formula, NAMES, "formula")


@pytest.mark.parametrize("power", ["^30", "**4", "^ 12"])
def test_a_high_power_of_a_sum_is_refused_with_the_highest_allowed(power):
    with pytest.raises(ValueError, match="only to the power 2 or 3"):
        parse_formula(SUM + power, NAMES, "formula")


@pytest.mark.parametrize(
    "formula, terms",
    [
        (SUM, 30),
        (f"{SUM}**2", 30 + 30 * 29 // 2),
        (f"x0 * {SUM}", 30 + 29),
        ("*".join(NAMES[:6]), 2**6 - 1),
        ("*".join(["(x0 + x1)"] * 20), 3),
        ("poly(x0, 5) * poly(x1, 5)", 6 * 6 - 1),
    ],
)
def test_a_large_formula_that_can_be_fitted_is_expanded(formula, terms):
    assert len(list(parse_formula(formula, NAMES, "formula").terms)) == 1 + terms


def test_one_term_of_many_groups_is_refused_before_its_columns_are_built():
    rng = np.random.default_rng(0)
    metadata = make_metadata(**{n: rng.choice([*"ab"], 36) for n in NAMES})
    with pytest.raises(ValueError, match="at least 65,536 terms"):
        from_metadata(metadata, ":".join(NAMES[:16]))
