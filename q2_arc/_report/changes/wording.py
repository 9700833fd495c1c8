"""How fold changes are found, in a paper's words."""

from collections.abc import Iterator, Mapping

from q2_arc._settings import FoldSettings

_RELATIVE_TO = {
    "total": "proportions",
    "typical": "proportions relative to the median feature",
    "load": "proportions times the measured load",
}


def how_tested(settings: FoldSettings, cite: Mapping[str, str]) -> Iterator[str]:
    scale, is_overall = _RELATIVE_TO[settings.relative_to], settings.part == "overall"
    yield (
        f"Differential abundance was tested on rank-based normal scores of {scale}, "
        + (
            "with zeros tied as the lowest values; a second test among the samples "
            "that held the feature took a tenth of the error rate."
            if is_overall
            else "among the samples that held the feature."
        )
    )
    confirmed = (
        "Any interaction" if settings.relative_to == "total" else "Each contrast"
    )
    yield (
        "Each p-value is the larger of those from pooled and from robust standard "
        "errors, the latter bias-reduced with Satterthwaite degrees of freedom "
        f"({cite['pustejovsky2018']}). {confirmed} had to hold on the log scale too"
        f"{', with half of the least value for a zero' * is_overall}."
    )
    yield (
        "A log₂ fold change is that of the geometric mean where present"
        f"{', plus that of the prevalence' * is_overall}. The false discovery rate was "
        f"controlled within each contrast ({cite['benjamini1995']})."
    )
