#!/usr/bin/env bash
# Print the path of a Python of that version: from PATH, from pyenv, or else made in
# FOLDER by conda. With none of those, say so and print the usual Python.
# Usage: find_python.sh VERSION FOLDER
set -euo pipefail
version=$1 folder=$2

for python in "python$version" "$folder/bin/python$version" \
    "${PYENV_ROOT:-$HOME/.pyenv}/versions/$version".*/bin/python; do
    # A shim of pyenv may be on PATH, and not run.
    "$python" -c 'import sys, ensurepip; print(sys.executable)' 2>/dev/null && exit
done
for conda in micromamba mamba conda; do
    if command -v "$conda" >/dev/null; then
        "$conda" create --yes --quiet --prefix "$folder" --override-channels \
            --channel conda-forge "python=$version" >&2
        echo "$folder/bin/python" && exit
    fi
done
echo "No Python $version, pyenv or conda was found, so python3 stands in for it." >&2
command -v python3
