"""The command line, as a user meets it."""

import fcntl
import os
import pty
import shlex
import struct
import sys
import termios
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, Popen, run

import numpy as np
import pandas as pd
import pytest
import qiime2

import q2_arc
from tests.plugin.study import ROOT

DATA = shlex.quote(str(ROOT / "example_data"))
IMPORT = (
    f"qiime tools import --type FeatureTable[Frequency] --input-path {DATA}/table.biom "
    "--output-path table.qza"
)
FIT = (
    f"qiime arc fit --i-table table.qza --m-metadata-file {DATA}/metadata.tsv "
    "--o-posterior posterior.qza --o-correlation correlation.qza --p-chains 2 "
)


@pytest.mark.slow
def test_from_import_to_export(qiime):
    qiime(IMPORT)
    qiime(
        FIT + "--p-formula 'diet + age' --p-reference-levels diet::vegan --p-rank 3 "
        "--p-occurrence-rank auto --p-threads auto --p-no-adjust-depth "
        f"--p-warmup 100 --p-draws 50 --p-thin 1 --p-random-seed {2**127}"
    )
    qiime("qiime tools export --input-path correlation.qza --output-path out")
    qiime("qiime tools export --input-path posterior.qza --output-path out2")

    exported = pd.read_csv("out/correlation.tsv", sep="\t", index_col=0)
    posterior = q2_arc.Posterior.load("out2/posterior.h5")
    np.testing.assert_allclose(exported, posterior.correlation().mean, atol=1e-8)
    settings = posterior._fit.settings
    assert (settings.rank, settings.random_seed) == (3, 2**127)
    assert posterior._fit.study.reference_levels == {"diet": "vegan"}
    guild, opposed = slice("ASV01", "ASV15"), slice("ASV31", "ASV45")
    assert np.median(exported.loc[guild, guild]) > 0.1
    assert np.median(exported.loc[guild, opposed]) < -0.1


def test_a_mistake_is_explained_and_writes_nothing(qiime, capfd):
    qiime(IMPORT)
    with pytest.raises(AssertionError):
        qiime(FIT + "--p-formula deit")
    assert "Did you mean 'diet'?" in capfd.readouterr().err
    assert not Path("posterior.qza").exists()


@pytest.mark.slow
def test_a_terminal_shows_progress_and_warnings_without_verbose(qiime):
    qiime(IMPORT)
    command = FIT + "--p-formula diet --p-warmup 10 --p-draws 10 --p-thin 1"
    screen, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    # A session leader takes the first terminal that it opens as its own.
    process = Popen(
        ["sh", "-c", f'exec "$0" -m q2cli {command[6:]} <>"$1" >&0 2>&0']
        + [sys.executable, os.ttyname(terminal)],
        start_new_session=True,
    )
    shown = os.read(screen, 4096)
    os.close(terminal)
    with suppress(OSError), open(screen, "rb", buffering=0) as file:
        while chunk := file.read(4096):
            shown += chunk
    assert process.wait() == 0, shown
    text = " ".join(shown.decode().split())
    assert "%|" in text
    correlation = qiime2.Artifact.load("correlation.qza").view(q2_arc.Correlation)
    assert correlation.warnings
    assert all(warning in text for warning in correlation.warnings)


def batch_job(*arguments):
    """The log of a run of Python that has no terminal."""
    done = run(
        [sys.executable, *arguments], stdin=DEVNULL, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("action", "flag", "times"),
    [
        ("fit", "", 1),
        ("fit-parallel", "", 1),
        ("fit", "--verbose", 1),
        ("fit", "--quiet", 0),
    ],
)
def test_a_batch_log_has_each_warning_once(qiime, action, flag, times):
    qiime(IMPORT)
    command = FIT.replace("arc fit", f"arc {action}") + (
        f"--p-formula diet --p-min-prevalence 0.5 --p-warmup 10 --p-draws 10 "
        f"--p-thin 1 --p-random-seed 1 {flag}"
    )
    log = batch_job("-m", "q2cli", *shlex.split(command)[1:])
    stored = qiime2.Artifact.load("correlation.qza").view(q2_arc.Correlation).warnings
    assert "Dropped" in stored[0] and any("not converged" in text for text in stored)
    assert [log.count(warning) for warning in stored] == [times] * len(stored)
    assert "%|" not in log


# What the command line does around an action, where it shows warnings of its own.
STAND_IN = """
import os, tempfile, warnings
import qiime2.util
from q2_arc._notices import warn
from q2_arc._plugin.terminal import relayed

log = os.dup(2)
warnings.showwarning = lambda text, *_: os.write(log, f"Raised: {text}\\n".encode())
with tempfile.TemporaryFile() as hidden, qiime2.util.redirected_stdio(hidden, hidden):
    with relayed():
        warn(["Mind this."])
        os.write(log, b"The wait.\\n")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("package", "start"), [("rachis_cli", "Warning"), ("notebook", "Raised")]
)
def test_a_warning_is_written_or_raised_but_never_both(package, start):
    script = f"import q2cli; exec({STAND_IN!r}, {{'__name__': '{package}.commands'}})"
    log = batch_job("-W", "ignore::DeprecationWarning", "-c", script)
    assert log.endswith(f"{start}: Mind this.\nThe wait.\n")
    assert log.count("Mind this.") == 1


# The command line, which is sent a signal once its chains have begun.
SIGNALLED = """
import os, runpy, signal
from q2_arc._sampling.keeping import Keeper

signal.signal(signal.SIGINT, signal.default_int_handler)
keep, sent = Keeper.keep, []
def keep_and_signal(*arguments):
    keep(*arguments)
    sent or sent.append(os.kill(os.getpid(), signal.{name}))
Keeper.keep = keep_and_signal
runpy.run_module("q2cli", run_name="__main__")
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
def test_a_stopped_command_leaves_its_chains_and_a_command_to_paste(qiime, name):
    qiime(IMPORT)
    command = FIT + "--p-formula diet --p-warmup 10 --p-draws 10 --p-thin 50 --quiet"
    program = [sys.executable, "-c", SIGNALLED.format(name=name)]
    done = run([*program, *shlex.split(command)[1:]], capture_output=True, text=True)
    assert done.returncode and not Path("posterior.qza").exists()
    (path,) = Path().glob("arc-stopped-*.qza")
    assert "unfinished" in repr(qiime2.Artifact.load(path).view(q2_arc.Posterior))
    qiime(done.stderr.split("`")[1] + " --p-sweeps 600")
    longer = qiime2.Artifact.load(next(Path("extended").glob("*posterior.qza")))
    assert longer.view(q2_arc.Posterior)._fit.has_all_draws
