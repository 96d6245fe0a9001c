#!/usr/bin/env bash
# Fuzzes each tests/fuzz/fuzz_NAME.c with libFuzzer, under AddressSanitizer and UBSan.
#
# A harness gives its number of runs in a comment line, ` * Runs: 100000`. A fuzz_NAME.py beside it
# writes the seeds into the folder that it is given. Arguments choose harnesses by NAME.
# FUZZ_TIMES multiplies the runs, and FUZZ_SEED changes them. PYTHON names an interpreter with
# edge-ad. An input that fails is left in build/fuzz, with the program that replays it.
set -euo pipefail
cd "$(dirname "$0")/../.."
work=$PWD/build/fuzz
if ((!$#)); then
    names=(tests/fuzz/fuzz_*.c)
    names=("${names[@]#*/fuzz_}")
    set -- "${names[@]%.c}"
fi
libraries=(edge_ad/core/csrc firmware_bridge/protocols/csrc)
compile=(clang -std=c11 -O2 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
    -DEAD_FENCES
    "${libraries[@]/#/-I}")

# From an archive, each harness takes only what it calls.
rm -rf "$work"
mkdir -p "$work/objects"
for source in $(find "${libraries[@]}" -name '*.c' | sort); do
    # With sanitizers, optimizing the networks' unrolled tiles takes clang minutes.
    grep -q network_tiles.h "$source" && level=-O0 || level=-O2
    "${compile[@]}" "$level" -c "$source" -o "$work/objects/${source//\//-}.o"
done
ar rcs "$work/ours.a" "$work"/objects/*.o

for name in "$@"; do
    harness=tests/fuzz/fuzz_$name
    runs=$(sed -n 's/^ \* Runs: \([0-9]*\)$/\1/p' "$harness.c")
    : "${runs:?is not given. Add a line such as \" * Runs: 100000\" to $harness.c}"
    corpus=$work/$name-corpus
    mkdir "$corpus"
    [[ ! -e $harness.py ]] || PYTHONPATH=$PWD "${PYTHON:-python3}" "$harness.py" "$corpus"
    "${compile[@]}" "$harness.c" "$work/ours.a" -lm -o "$work/$name"
    # Reloading the corpus goes by the clock, and would make one run differ from the next.
    if ! "$work/$name" -seed="${FUZZ_SEED:-1}" -runs=$((runs * ${FUZZ_TIMES:-1})) -reload=0 \
        -timeout=60 -artifact_prefix="$work/$name-" "$corpus" 2>"$work/$name.log"; then
        grep -v '^#[0-9]' "$work/$name.log" >&2
        exit 1
    fi
    printf '%s: %s\n' "$name" "$(tail -n 1 "$work/$name.log")"
done
