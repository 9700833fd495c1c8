#!/usr/bin/env bash
# Build a virtual environment with a working `qiime`, without conda or root.
# Usage: [PYTHON=python3.12] build_venv.sh FOLDER [ARGUMENTS OF pip install...]
#
# The framework comes from PyPI, as rachis. Its command line and q2-types are
# not on PyPI; they are pure Python, so Debian's packages are unpacked instead.
set -euo pipefail
venv=$1
shift
scripts=$(cd "$(dirname "$0")" && pwd)
python=${PYTHON:-python3}

fail() {
    printf '%s\n' "$1" >&2
    echo "Or activate a conda environment that has QIIME 2, and run make again." >&2
    exit 1
}

command -v apt-get >/dev/null ||
    fail "Without conda, QIIME 2's command line needs apt: use Debian or Ubuntu."
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))' ||
    fail "Python 3.10 or later is needed: name one with PYTHON=."
[ -x "$venv/bin/pip" ] || "$python" -m venv "$venv" ||
    fail "Python could not make a virtual environment: install python3-venv."
venv=$(cd "$venv" && pwd)
site=$("$venv/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')

if [ ! -d "$site/q2cli" ]; then
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    mkdir -p "$work/lists/partial"
    # Package lists of our own, so that root is not needed.
    apt=(apt-get -qq -o "Dir::State::Lists=$work/lists" -o "Dir::Cache=$work"
        -o "APT::Sandbox::User=$(id -un)")
    # A source that is down matters only if the download then fails.
    "${apt[@]}" update >"$work/log" 2>&1 || true
    (cd "$work" && "${apt[@]}" download q2cli q2-types) || {
        cat "$work/log" >&2
        fail "apt could not download q2cli and q2-types: check its sources."
    }
    for package in "$work"/*.deb; do dpkg -x "$package" "$work/root"; done
    cp -r "$work"/root/usr/lib/python3/dist-packages/* "$site"
fi

# Debian's q2cli breaks on later click.
"$venv/bin/python" -m pip install --quiet \
    'rachis==2026.4.*' 'click<8.2' decorator ijson jinja2 "$@"
cp "$scripts/qiime2_alias.py" "$site/qiime2.py"
{
    echo "#!$venv/bin/python"
    cat "$scripts/qiime_launcher.py"
} >"$venv/bin/qiime"
chmod +x "$venv/bin/qiime"
