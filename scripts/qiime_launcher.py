"""The ``qiime`` command of an environment that ``build_venv.sh`` made."""

import os
import sys
import warnings

import q2cli.util

warnings.filterwarnings("ignore", "pkg_resources is deprecated")

# Parsl finds its workers through PATH.
os.environ["PATH"] = os.pathsep.join(
    [os.path.dirname(sys.executable), *os.get_exec_path()]
)

# q2cli keeps one list of commands for all of a user's environments outside conda.
q2cli.util.get_app_dir = lambda: os.path.join(sys.prefix, "var", "q2cli")

# Later q2cli shows the framework's own warnings while it hides other output.
SCREEN = os.fdopen(os.dup(2), "w")
show_other = warnings.showwarning


def show(message, category, *place):
    if category.__name__ == "RachisWarning":
        print(f"Warning: {message}", file=SCREEN, flush=True)
    else:
        show_other(message, category, *place)


warnings.showwarning = show

if __name__ == "__main__":
    from q2cli.__main__ import qiime

    qiime()
