#!/bin/sh
# Make sure that .venv holds a Python that is new enough. Usage: sh tools/make_venv.sh PYTHON
set -eu
python=$1
least=$(sed -n 's/^requires-python = ">=\(.*\)"/\1/p' pyproject.toml)

version() { $1 -V 2>&1 | sed -n 's/^Python \([0-9]*\.[0-9]*\).*/\1/p'; }
new_enough() { [ "${1%.*}" = "${least%.*}" ] && [ "${1#*.}" -ge "${least#*.}" ]; }

# A path may hold spaces, and a command such as `py -3.12` may too.
chosen() { if command -v "$python" >/dev/null; then "$python" "$@"; else $python "$@"; fi; }

have=$(version .venv/bin/python)
if [ -f .venv/.installed ] && new_enough "$have"; then
    exit 0
fi
wanted=$(version chosen)
if ! new_enough "$wanted"; then
    echo "lodcore needs Python $least or newer, but $python is ${wanted:-not there}." >&2
    echo "Name another one, for instance: make PYTHON=python3.12" >&2
    exit 1
fi
# venv does not replace the interpreter that an earlier try left behind.
if [ "$have" = "$wanted" ]; then chosen -m venv .venv; else chosen -m venv --clear .venv; fi
