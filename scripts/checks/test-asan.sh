#!/usr/bin/env bash
# Runs the tests of the C, with it built under AddressSanitizer and UBSan.
# PYTHON names an interpreter that has the test dependencies.
set -euo pipefail
cd "$(dirname "$0")/../.."
python=$("${PYTHON:-python3}" -c 'import sys; print(sys.executable)')
work=$PWD/build/asan

# A copy of the package keeps the instrumented extensions out of the working install.
rm -rf "$work"
scripts/checks/copy-source.sh "$work"
cd "$work"
for module in edge_ad/core/_core firmware_bridge/protocols/_cyton; do
    gcc -shared -fPIC -std=c11 -O1 -g -ffp-contract=fast -DEAD_FENCES \
        -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all \
        -DPy_LIMITED_API=0x030B0000 -I"${module%/*}/csrc" \
        -I"$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')" \
        "${module%/*}"/{csrc,binding}/*.c -lm -o "$module.abi3.so"
done

# libstdc++ must be there from the start for the sanitizer to pass on SciPy's C++ exceptions.
# CPython leaves memory unfreed at exit by design, so leaks are not looked for.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)" \
    ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc "$python" -c '
import os, sys, pytest
from edge_ad.core import _core
from firmware_bridge.protocols import _cyton
for module in _core, _cyton:
    assert module.__file__.startswith(os.getcwd()), module.__file__
print("Sanitized paths:", *_core.paths())
tests = ["tests/core", "tests/bridge/test_c_decoder.py"]
sys.exit(pytest.main(["-q", "--capture=sys", *tests, "-k", "not antropy and not numpy"]))'
