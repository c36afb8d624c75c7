# Sourced by scripts/run and scripts/test.

root=$(cd "$(dirname "$0")/.." && pwd)

find_python() {
    for python in ${PYTHON:-python3 python python3.14 python3.13 python3.12 python3.11}; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            return
        fi
    done
    echo "Error: reservoir-opt needs Python 3.11 or newer. Install it, or set PYTHON to it." >&2
    exit 1
}

# prepare FOLDER EXTRAS: sets $bin to a virtual environment that matches pyproject.toml.
prepare() {
    venv=$root/$1
    if ! cmp -s "$root/pyproject.toml" "$venv/installed.toml"; then
        find_python
        echo "Installing into $venv (first use only)..." >&2
        "$python" -m venv "$venv" >&2
        locate_programs
        (cd "$root" && "$bin/python" -m pip install --quiet --editable ".$2") >&2
        # Written last, so an interrupted installation is taken up again.
        cp "$root/pyproject.toml" "$venv/installed.toml"
    fi
    locate_programs
}

locate_programs() {
    bin=$venv/bin
    [ -d "$bin" ] || bin=$venv/Scripts
}
