"""Refusing, before any sampling, a fit that cannot be made."""

from q2_arc._model.draws import LAYERS, snapshot_stride
from q2_arc._model.factors.rank import AUTO_START, largest_rank
from q2_arc._model.start import Problem
from q2_arc._numerics.resources import memory_limit, thread_count
from q2_arc._settings import Settings
from q2_arc._study.study import Study

# Python, the libraries and the compiled kernels.
_BASELINE = 450e6
# The rank that ``auto`` will choose is not known beforehand.
_EXPECTED_RANK = AUTO_START // 2


def check(study: Study, settings: Settings) -> None:
    """Raise a ValueError if a rank is too high, or memory would run out."""
    samples, features = study.proportions.shape
    largest = largest_rank(samples, features)
    for name in ("rank", "occurrence_rank"):
        rank = getattr(settings, name)
        if rank != "auto" and rank > largest:
            raise ValueError(
                f"{name} is {rank}, but the {samples} samples and {features} features "
                f"left after filtering allow at most {largest}. Lower it, or use auto."
            )
    needed, limit = estimate_memory(study, settings), memory_limit()
    if needed > limit:
        raise ValueError(
            f"Fitting {samples} samples and {features} features would take about "
            f"{needed / 2**30:.1f} GiB of memory, and {limit / 2**30:.1f} GiB is "
            "available. Raise min_prevalence or min_occurrences to keep fewer "
            "features, or lower draws, chains, rank, occurrence_rank or threads."
        )


def estimate_memory(study: Study, settings: Settings) -> float:
    """The peak bytes of a process that makes the fit and its correlations."""
    (samples, features), cells = study.proportions.shape, study.proportions.nnz
    subjects, problem = len(study.subject_ids), Problem(study, settings)
    snapshots = -(-settings.draws // snapshot_stride(settings.draws))
    kept = settings.draws * (samples + features)
    for name in LAYERS:
        rank = problem.rank(name)
        if rank is None:
            rank = min(_EXPECTED_RANK, largest_rank(samples, features))
        kept += settings.draws * features * (rank + len(study.designs[name].roles))
        kept += snapshots * (samples * rank + subjects * features)
    running = min(thread_count(settings.threads), settings.chains)
    sampling = 28 * cells + samples * features * (1 + 4 * running)
    summarising = 40 * features**2
    # The caller's table and the study's copy of it last throughout.
    return (
        _BASELINE + 24 * cells + 4 * kept * settings.chains + max(sampling, summarising)
    )
