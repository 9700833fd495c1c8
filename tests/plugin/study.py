"""IDs that careless readers change, and the settings of a quick fit."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
FIXTURES = Path(__file__).parent / "data"

_AWKWARD = ["007", "1.10", "33001E607", "NA", "=1+1", '"quoted', "a b", "<b>&amp;"]
FEATURES = [*_AWKWARD, 'k__Bacteria; g__"Candidatus" it\'s', "plain"]
SAMPLES = [*_AWKWARD, *(f"s{number}" for number in range(32))]
QUICK = {"chains": 3, "warmup": 30, "draws": 20, "thin": 1}
SETTINGS = {"formula": "body-site + age", **QUICK}
