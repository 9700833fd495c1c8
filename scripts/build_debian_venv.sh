#!/usr/bin/env bash
# Build a virtual environment on Debian's own QIIME 2, with its numpy, scipy,
# pandas and scikit-bio. Its packages must be installed: .ci/run lists them.
# Usage: build_debian_venv.sh FOLDER [ARGUMENTS OF pip install...]
set -euo pipefail
/usr/bin/python3 -m venv --system-site-packages "$1"
venv=$(cd "$1" && pwd)
shift

"$venv/bin/python" -m pip list --format=freeze |
    grep -iE '^(biom.format|matplotlib|networkx|numpy|pandas|scikit.bio|scipy)==' \
        >"$venv/constraints.txt"
# numba does not import beside Debian's coverage.
# h5py comes from PyPI, because pip does not recognise Debian's.
"$venv/bin/python" -m pip install --quiet --constraint "$venv/constraints.txt" \
    'coverage>=7.6.1' "$@"
printf '#!/bin/sh\nexec "%s/bin/python" -m q2cli "$@"\n' "$venv" >"$venv/bin/qiime"
chmod +x "$venv/bin/qiime"
