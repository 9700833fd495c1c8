"""What the occurrence layer keeps beside its regression."""

from q2_arc._posterior.model import Axis, Kept, Monitor, Part
from q2_arc._posterior.monitors import entries

# (a, b): a present feature is seen with log odds a + b log(depth / median depth).
CURVE = Axis(2, labels=("log odds at the median depth", "slope in log depth"))

DETECTION = Part(
    ("occurrence",),
    (
        Kept(
            "detection",
            ("draw", "feature", "curve"),
            lambda layer: layer.detection.curves,
            monitors=(
                Monitor(
                    "detection",
                    "detection curves",
                    ("occupancy", "predictions", "the checks of the fit"),
                    entries,
                ),
            ),
            required=True,
        ),
    ),
    uses=lambda study, settings: settings.detection and study.depth is not None,
)
