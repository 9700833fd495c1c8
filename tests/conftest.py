import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def arc_data():
    """The folder of real studies, one sub-folder each."""
    if not os.environ.get("ARC_DATA"):
        pytest.skip("needs real studies: set ARC_DATA to their folder")
    return Path(os.environ["ARC_DATA"])
