"""The type and help of each argument that several actions share."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from q2_types.feature_data import FeatureData, Taxonomy
from q2_types.feature_table import FeatureTable, Frequency, RelativeFrequency
from qiime2.plugin import Bool, Choices, Float, Int, List, Metadata, Range, Str

from q2_arc._plugin.compat import Threads
from q2_arc._plugin.types import ArcCorrelation, ArcPosterior
from q2_arc._posterior.draws import LAYERS
from q2_arc._settings import (
    ChangesSettings,
    DirectSettings,
    ExtendSettings,
    GroupSettings,
    ScanSettings,
    Settings,
)


class Argument(NamedTuple):
    """An input, parameter or output of an action."""

    type: Any
    description: str


def _setting_type(rules: Mapping[str, Any]) -> Any:
    kind = rules["kind"]
    choice = Str % Choices(*rules["choices"]) if "choices" in rules else None
    if kind not in (int, float):
        return {str: Str if choice is None else choice, bool: Bool, tuple: List[Str]}[
            kind
        ]
    most = rules.get("maximum")
    number = (Int if kind is int else Float) % Range(
        rules.get("above", rules.get("minimum")),
        most,
        inclusive_start="above" not in rules,
        inclusive_end=most is not None,
    )
    return number if choice is None else number | choice


def _declared(settings: type) -> dict[str, Argument]:
    return {
        field.name: Argument(
            _setting_type(field.metadata), field.metadata["description"]
        )
        for field in fields(settings)
    }


def _parameters(settings: type) -> dict[str, Argument]:
    """The metadata and the settings of an action that fits."""
    found = _declared(settings)
    metadata = Argument(
        Metadata, "Sample metadata, with the columns that the other parameters name."
    )
    return {
        "metadata": metadata,
        **found,
        "threads": found["threads"]._replace(type=Threads),
    }


FIT_PARAMETERS, DIRECT_PARAMETERS = _parameters(Settings), _parameters(DirectSettings)
GROUP_PARAMETERS = _parameters(GroupSettings)
CHANGES_PARAMETERS = _parameters(ChangesSettings)
SCAN_PARAMETERS = _parameters(ScanSettings)
THREADS = FIT_PARAMETERS["threads"]
EXTEND_PARAMETERS = _declared(ExtendSettings) | {"threads": THREADS}
CHAIN = {"chain": Argument(Int % Range(0, None), "The chain's number, from 0.")}
SEGMENT = {
    "segment_minutes": Argument(
        Float % Range(0, None, inclusive_start=False),
        "How long each task samples before it saves its chain. Keep it well under "
        "your jobs' time limit. It does not change the result.",
    )
}
PROPORTION = Float % Range(0, 1, inclusive_end=True)
MAX_FALSE_SIGN_RATE = Argument(
    PROPORTION,
    "The largest share of the edges that may be expected to be false, or to have the "
    "wrong sign.",
)

TABLE = Argument(
    FeatureTable[Frequency | RelativeFrequency],
    "Read counts or proportions. Counts are better, since they tell each sample's "
    "depth. Do not rarefy them or add a pseudocount.",
)
TABLES = {
    "table": TABLE,
    "other_tables": Argument(
        List[TABLE.type],
        "Further tables of the same samples, each sequenced on its own, such as ITS "
        "beside 16S. Do not merge them: each is a composition of its own, with its own "
        "depth. Results number the first table 1, and these from 2.",
    ),
}
POSTERIOR = Argument(ArcPosterior, "The fitted model.")
CORRELATION = Argument(
    ArcCorrelation, "Correlations between features, with their uncertainty."
)
TAXONOMY = Argument(
    FeatureData[Taxonomy], "Labels each feature with its lowest named rank."
)
LAYER = Argument(
    Str % Choices(*LAYERS),
    "'abundance' is how much there is of a feature where it is present. "
    "'occurrence' is whether it is present.",
)
LEVEL = Argument(
    Float % Range(0, 1, inclusive_start=False),
    "The probability that each credible interval holds the true value.",
)
FIT_OUTPUTS = {
    "posterior": Argument(
        ArcPosterior, "The fitted model. Check it with summarize before you use it."
    ),
    "correlation": Argument(
        ArcCorrelation,
        "How pairs of features rise and fall together where both are present, after "
        "covariates: the kind 'abundance'.",
    ),
}
