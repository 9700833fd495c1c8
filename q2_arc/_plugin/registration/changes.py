"""The actions that say what changed."""

from q2_types.feature_data import Differential, FeatureData
from qiime2.plugin import (
    Choices,
    Str,
)

from q2_arc._changes.fold_choices import CHOICES
from q2_arc._plugin import arguments as shared
from q2_arc._plugin import result_actions as results
from q2_arc._plugin.arguments import Argument
from q2_arc._plugin.registration.registrar import FALSE_SIGNS, Registrar


def register(add: Registrar) -> None:
    add.method(
        results.fold_changes,
        "Estimate which features went up or down, and by how much",
        "Give each term's log2 fold change in each feature: 1 is a doubling. A term is "
        "one group against another, one unit of a number (after its transform), or, "
        "for an interaction, the difference between two such changes. Each is "
        "averaged over the study's samples. To list the features that changed at a "
        "false sign rate of 5%, keep those whose fsr is at most 0.05.",
        inputs={"posterior": shared.POSTERIOR},
        parameters={
            "part": Argument(
                Str % Choices(*CHOICES["part"]),
                "'overall': the change in how often a feature is found and in how much "
                "is found, together. 'abundance': only in how much, where it is found.",
            ),
            "relative_to": Argument(
                Str % Choices(*CHOICES["relative_to"]),
                "'total': the change in proportion, which also moves when other "
                "features do. 'typical': that, less the median feature's change. "
                "'load': the change in absolute abundance, for a fit with a load "
                "column.",
            ),
            "contrasts": Argument(
                Str % Choices(*CHOICES["contrasts"]),
                "Compare each group with the reference level, or every pair of groups.",
            ),
            "level": shared.LEVEL._replace(
                description="The probability that each interval holds the true value."
            ),
        },
        outputs={
            "fold_changes": Argument(
                FeatureData[Differential],
                "For each term: the estimate, the ends of its interval, the "
                "probability that its sign is wrong (lfsr), the least rate at which it "
                "is called (fsr), and 1 if a group lacks the feature (absent).",
            )
        },
        cite=FALSE_SIGNS,
    )
