#!/usr/bin/env bash
# Runs every shipped model under tflite-runtime 2.14 and NumPy 1, which 32-bit Bookworm gets,
# and compares the results with the host's. The C is not built, as on a Pi without a compiler.
#
# PYTHON names an interpreter with edge-ad and uv. tflite-runtime ends at Python 3.11: if PYTHON
# is newer, PYTHON311 names one that is not.
set -euo pipefail
cd "$(dirname "$0")/../.."
host=${PYTHON:-python3}
work=$PWD/build/tflite-runtime
old=$work/venv/bin/python

"${PYTHON311:-$host}" -m venv --without-pip "$work/venv"
"$host" - >"$work/requirements.txt" <<'PY'
from importlib.metadata import requires

print(*(line for line in requires("edge-ad") if ";" not in line), sep="\n")
PY
"$host" -m uv pip install -q --python "$old" \
    -r "$work/requirements.txt" 'tflite-runtime==2.14.*' 'numpy<2'

rm -rf "$work/source"
scripts/checks/copy-source.sh "$work/source"

export OPENBLAS_NUM_THREADS=1
"$host" scripts/checks/same_results.py --save "$work/host.json"
PYTHONPATH=$work/source "$old" scripts/checks/same_results.py \
    --against "$work/host.json" --expect tflite-runtime
