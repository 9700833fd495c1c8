"""Refusing, before any sampling, a fit that cannot be made."""

from q2_arc._numerics.runtime.resources import memory_limit, thread_count
from q2_arc._posterior.model import Model
from q2_arc._settings import Settings
from q2_arc._study.study import Study

# Python, the libraries and the compiled kernels.
_BASELINE = 450e6


def check(model: Model, study: Study, settings: Settings, held: int = 0) -> None:
    """Raise a ValueError if the model refuses the fit, or memory would run out.

    ``held`` is the bytes of an earlier fit that stays in memory meanwhile.
    """
    model.chain_sampling().check(study, settings)
    needed, limit = estimate_memory(model, study, settings) + held, memory_limit()
    if needed > limit:
        samples, features = study.proportions.shape
        costly = ("draws", "chains", "rank", "occurrence_rank")
        names = ", ".join(name for name in costly if hasattr(settings, name))
        if held:
            raise ValueError(
                f"Continuing this fit would take about {needed / 2**30:.1f} GiB of "
                f"memory, and {limit / 2**30:.1f} GiB is available. Lower threads, or "
                "use a larger machine."
            )
        raise ValueError(
            f"Fitting {samples} samples and {features} features would take about "
            f"{needed / 2**30:.1f} GiB of memory, and {limit / 2**30:.1f} GiB is "
            "available. Raise min_prevalence or min_occurrences to keep fewer "
            f"features, or lower {names} or threads."
        )


def estimate_memory(model: Model, study: Study, settings: Settings) -> float:
    """The peak bytes of a process that makes the fit and its correlations."""
    kept = sum(
        model.layout(study, settings, layer).expected_bytes() for layer in model.layers
    )
    running = min(thread_count(settings.threads), settings.chains)
    # The caller's table and the study's copy of it last throughout.
    tables = 24 * study.proportions.nnz
    working = model.chain_sampling().working_bytes(study, settings, running)
    return _BASELINE + tables + kept * settings.chains + working
