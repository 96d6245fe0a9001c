#!/usr/bin/env bash
# Compiles our C with warnings as errors, for x86-64 and both ARMs, and runs clang-format and
# clang-tidy on it. Arguments choose files. PYTHON names the interpreter whose headers are used.
set -euo pipefail
cd "$(dirname "$0")/../.."
(($#)) || set -- $(git ls-files --cached --others --exclude-standard '*.[ch]')

# These are older than the checks. The kernel is written in GNU C's vectors.
is_kernel() { [[ $1 =~ ^edge_ad/core/csrc/(kernel\.[ch]|lanes\.h)$ ]]; }
is_exempt() { [[ $1 == scripts/benchmarks/count_instructions.c ]]; }

cross_compilers=(aarch64-linux-gnu-gcc arm-linux-gnueabihf-gcc)
cortex_m4=(-mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16)
wasm32=(--target=wasm32-wasi -msimd128 -isystem /usr/include/wasm32-wasi)
for tool in gcc g++ clang clang-format clang-tidy arm-none-eabi-gcc "${cross_compilers[@]}"; do
    command -v "$tool" >/dev/null && continue
    echo "$tool is missing. On Debian, run: sudo apt install build-essential clang clang-format" \
        "clang-tidy gcc-aarch64-linux-gnu gcc-arm-linux-gnueabihf gcc-arm-none-eabi" \
        libnewlib-arm-none-eabi wasi-libc >&2
    exit 2
done

headers=$("${PYTHON:-python3}" -c 'import sysconfig; print(sysconfig.get_path("include"))')
flags=(-std=c11 -Iedge_ad/core/csrc -Ifirmware_bridge/protocols/csrc -Iedge_ad/export/c
    -Ifirmware_bridge/firmware -DEAD_MODEL=exported -DHAS_DAISY=0 -DMOST_SECONDS=300 -DUNTIL_SETTLED=1
    -DRECEIVE_BYTES=1024 -DMEMORY_BYTES=1024 -isystem "$headers"
    -DPy_LIMITED_API=0x030B0000)
lenient=(-Wall -Wextra -Werror)
strict=("${lenient[@]}" -Wpedantic -Wshadow)

# clang-tidy sees a header through the files that include it, and reports on these only.
reported=
for file in $(git ls-files --cached --others --exclude-standard '*.[ch]'); do
    is_kernel "$file" || reported+="{\"name\": \"$file\"},"
done

failures=()
check() {
    local output
    output=$("${@:2}" 2>&1) && return
    echo "$output"
    failures+=("$file: $1")
}

compile() {
    local compiler compilers=(gcc clang)
    # Python's headers here fit only this machine.
    [[ $file == */binding/* ]] || compilers+=("${cross_compilers[@]}")
    for compiler in "${compilers[@]}"; do
        # Some warnings come from the optimizer.
        check "$compiler" "$compiler" "${flags[@]}" "$@" -O2 -S -o /dev/null "$file"
    done
}

tidy() {
    check "clang-tidy $*" clang-tidy --quiet --line-filter="[$reported]" "$file" -- "${flags[@]}" "$@"
}

for file in "$@"; do
    if is_exempt "$file"; then
        continue
    elif is_kernel "$file"; then
        [[ $file == *.h ]] || compile "${lenient[@]}"
        continue
    fi
    check clang-format clang-format --dry-run -Werror "$file"
    if [[ $file == *_wasm.c || $file == */web/*.c ]]; then
        check wasm32 clang "${flags[@]}" "${strict[@]}" "${wasm32[@]}" -O2 -S -o /dev/null "$file"
        tidy "${wasm32[@]}"
    elif [[ $file == */mps2/*.c || $file == *_simd32.c ]]; then
        check arm-none-eabi-gcc arm-none-eabi-gcc "${flags[@]}" "${strict[@]}" "${cortex_m4[@]}" \
            -O2 -S -o /dev/null "$file"
        tidy --target=arm-none-eabi "${cortex_m4[@]}" -isystem /usr/include/newlib
    elif [[ $file == *.c ]]; then
        compile "${strict[@]}"
        tidy
        ! grep -qi neon "$file" || [[ $file == */binding/* ]] || tidy --target=aarch64-linux-gnu
    elif grep -q __cplusplus "$file"; then # a public header
        check C++ g++ -std=c++11 "${strict[@]}" -Iedge_ad/core/csrc -fsyntax-only -x c++ "$file"
    fi
done

if ((${#failures[@]})); then
    printf 'FAILED %s\n' "${failures[@]}" >&2
    exit 1
fi
echo "The C is clean."
