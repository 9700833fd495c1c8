"""The entry point, which every ``qiime`` command imports."""

from qiime2.plugin import Plugin

import q2_arc

plugin = Plugin(
    name="arc",
    version=q2_arc.__version__,
    website="",
    package="q2_arc",
)
