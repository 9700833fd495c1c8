"""Running chains for a user: progress, warnings, and what an interruption leaves."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from q2_arc._api.progress import Progress, reporting
from q2_arc._api.rescue import rescuing
from q2_arc._notices import warn
from q2_arc._posterior.cautions import all_warnings
from q2_arc._posterior.fit import Fit
from q2_arc._sampling.extending import extend
from q2_arc._sampling.runner import Runner
from q2_arc._settings import ExtendSettings


def run(
    fit: Fit,
    how: Callable[[Runner], Fit],
    progress: Progress | None,
    so_far: Callable[[Runner], object],
) -> Fit:
    """Carry the fit forward, and give each warning that its study has not given.

    An interruption carries ``so_far`` of the runner, as its ``posterior``.
    """
    with reporting(progress) as report:
        runner = Runner(fit, report)
        with rescuing(runner.has_advanced):
            try:
                result = how(runner)
                found = all_warnings(result)
            except KeyboardInterrupt as stop:
                vars(stop)["posterior"] = so_far(runner)
                raise
    warn(text for text in found if text not in fit.study.warnings)
    return result


def extended(
    fit: Fit,
    sweeps: int | str,
    threads: int,
    progress: Progress | None,
    so_far: Callable[[Runner], object],
) -> Fit:
    fit.model.chain_sampling()
    sweeps = ExtendSettings(sweeps=sweeps).sweeps
    given = replace(fit, settings=replace(fit.settings, threads=threads))
    result = run(given, partial(extend, sweeps=sweeps), progress, so_far)
    if result is given:
        warn(
            [
                "These chains have already mixed as well as the verdict asks, so no "
                "sweeps were made. Give a number of sweeps to run them further."
            ]
        )
    return result
