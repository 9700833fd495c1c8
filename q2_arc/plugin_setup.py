"""The entry point, which every ``qiime`` command imports."""

from qiime2.plugin import Plugin

import q2_arc
from q2_arc._plugin import artifacts as _artifacts
from q2_arc._plugin.registration import actions as _actions
from q2_arc._plugin.registration import registrar as _registrar

plugin = Plugin(
    name="arc",
    version=q2_arc.__version__,
    website="",
    package="q2_arc",
    short_description="Correlations and covariate effects in sparse feature tables.",
    description=(
        "Fits the Active-set Ray-based Compositional (ARC) model, which treats "
        "whether a feature is present apart from how abundant it is. Start with "
        "scan-network for direct links, fit for co-occurrence, or "
        "differential-abundance for what changed. Check a model with summarize, then "
        "look at its correlations with explore."
    ),
    citations=[_registrar.CITATIONS["schwob_datta"]],
)
_artifacts.register(plugin)
_actions.register(plugin)
