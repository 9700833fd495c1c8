import numpy as np
import pandas as pd

from q2_arc._models.network.start import new_problem
from q2_arc._settings import DirectSettings
from q2_arc._study.prepare import prepare


def test_every_kind_of_column_sums_to_zero_so_that_the_tilt_keeps_the_anchor():
    rng, ids = np.random.default_rng(1), [f"s{i}" for i in range(90)]
    table = pd.DataFrame(rng.poisson(3, (90, 12)), ids).rename(columns=str)
    metadata = pd.DataFrame(rng.lognormal(size=(90, 3)), ids, ["age", "east", "north"])
    metadata["site"] = rng.choice(list("aaabc"), 90)
    metadata.loc[ids[:7], "age"] = np.nan
    settings = DirectSettings(
        formula="age * site",
        missing="drop",
        adjust_depth=True,
        basis_columns=("east", "north"),
    )
    problem = new_problem(prepare(table, metadata, settings), 0.5, True)
    assert set(problem.roles) == {"intercept", "covariate", "depth", "basis"}
    np.testing.assert_array_equal(problem.design[:, 0], 1)
    np.testing.assert_allclose(problem.design[:, 1:].sum(axis=0), 0, atol=1e-9)
