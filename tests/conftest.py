import os
from pathlib import Path

import biom
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def arc_data():
    """The folder of real studies, one sub-folder each."""
    if not os.environ.get("ARC_DATA"):
        pytest.skip("needs real studies: set ARC_DATA to their folder")
    return Path(os.environ["ARC_DATA"])


@pytest.fixture(scope="session")
def example():
    """The simulated example study: counts (samples × features) and metadata."""
    folder = Path(__file__).parents[1] / "example_data"
    table = biom.load_table(str(folder / "table.biom")).to_dataframe(dense=True).T
    return table, pd.read_csv(
        folder / "metadata.tsv", sep="\t", index_col=0, comment="#"
    )
