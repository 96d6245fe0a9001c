#!/usr/bin/env bash
# Runs every shipped model under tflite-runtime 2.14 and NumPy 1, which is what 32-bit ARM gets,
# and compares the results with LiteRT's.
#
# PYTHON names an interpreter with edge-ad and uv. tflite-runtime ends at Python 3.11: if PYTHON
# is newer, PYTHON311 names one that is not.
set -euo pipefail
cd "$(dirname "$0")/.."
host=${PYTHON:-python3}
work=$PWD/build/tflite-runtime
old=$work/venv/bin/python

"${PYTHON311:-$host}" -m venv --without-pip "$work/venv"
"$host" - >"$work/requirements.txt" <<'PY'
import tomllib

with open("pyproject.toml", "rb") as file:
    needed = tomllib.load(file)["project"]["dependencies"]
print(*(line for line in needed if not line.startswith("ai-edge-litert")), sep="\n")
PY
"$host" -m uv pip install -q --python "$old" \
    -r "$work/requirements.txt" 'tflite-runtime==2.14.*' 'numpy<2'

export OPENBLAS_NUM_THREADS=1
"$host" scripts/same_results.py --save "$work/litert.json"
PYTHONPATH=$PWD "$old" scripts/same_results.py --against "$work/litert.json" --expect tflite-runtime
