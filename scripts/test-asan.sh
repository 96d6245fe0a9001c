#!/usr/bin/env bash
# Runs the C extensions' tests with them built under AddressSanitizer and UBSan.
# PYTHON names an interpreter that has the test dependencies.
set -euo pipefail
cd "$(dirname "$0")/.."
python=$("${PYTHON:-python3}" -c 'import sys; print(sys.executable)')
work=$PWD/build/asan

# A copy of the package keeps the instrumented extension out of the working install.
rm -rf "$work"
scripts/copy-source.sh "$work"
cd "$work"
for module in features/_kernel frontend/_rows; do
    gcc -shared -fPIC -std=c11 -O2 -g -ffp-contract=fast -Wall -Wextra -Werror \
        -fsanitize=address,undefined -fno-sanitize-recover=all -DPy_LIMITED_API=0x030B0000 \
        -I"$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')" \
        "edge_ad/${module%/*}"/csrc/*.c -lm -o "edge_ad/$module.abi3.so"
done

# libstdc++ must be there from the start for the sanitizer to pass on SciPy's C++ exceptions.
# CPython leaves memory unfreed at exit by design, so leaks are not looked for.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)" \
    ASAN_OPTIONS=detect_leaks=0 PYTHONMALLOC=malloc "$python" -c '
import os, sys, pytest
from edge_ad.features import _kernel
from edge_ad.frontend import _rows
for module in _kernel, _rows:
    assert module.__file__.startswith(os.getcwd()), module.__file__
print("Sanitized paths:", *_kernel.paths())
tests = ["tests/features/test_complexogram.py", "tests/features/test_extension.py"]
tests += ["tests/frontend/test_fourier.py", "tests/frontend/test_rows.py"]
sys.exit(pytest.main(["-q", "--capture=sys", *tests, "-k", "not antropy"]))'
