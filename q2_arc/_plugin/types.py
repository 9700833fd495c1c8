"""The semantic types."""

from q2_types.feature_table import FeatureTable
from q2_types.sample_data import SampleData
from qiime2.plugin import SemanticType

ArcPosterior = SemanticType("ArcPosterior")
ArcCorrelation = SemanticType("ArcCorrelation")
ArcNetwork = SemanticType("ArcNetwork")
ArcComparison = SemanticType("ArcComparison")
ArcChanges = SemanticType("ArcChanges")
ArcProbability = SemanticType(
    "ArcProbability", variant_of=FeatureTable.field["content"]
)
ArcCovariates = SemanticType("ArcCovariates", variant_of=SampleData.field["type"])
