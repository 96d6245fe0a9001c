#!/usr/bin/env bash
# Cross-builds the wheel and runs it on an emulated Cortex-A72, the core of a Raspberry Pi 4, with
# Debian's arm64 Python and the real aarch64 wheels. This proves results, never speed.
#
# Needs Debian; root or sudo only if the emulator or cross-compiler is missing. PYTHON names a host
# interpreter with edge-ad and uv, whose results are the reference. Arguments replace the
# default choice of tests: `scripts/test-arm.sh tests` runs every device test. `--prepare`
# only fetches the tools and arm64 Python, which any interpreter of Debian's version can do.
# `--count [MODEL...]` runs no tests, and counts the instructions in an epoch instead.
set -euo pipefail
cd "$(dirname "$0")/.."
host=$("${PYTHON:-python3}" -c 'import sys; print(sys.executable)')
work=$PWD/build/arm
root=$work/root
arm=$work/venv/bin/python
(($#)) || set -- tests/features/test_complexogram.py tests/features/test_extension.py \
    tests/frontend/test_rows.py tests/frontend/test_fourier.py \
    tests/bridge/test_decoders.py tests/runtime/test_voting.py \
    -k 'not numpy and not antropy'

step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

install_tools() {
    local tools=(qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross) sudo=()
    dpkg -s "${tools[@]}" &>/dev/null && return
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" apt-get -qq update
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get -qq install --no-install-recommends "${tools[@]}"
}

# apt keeps its arm64 state in the work folder, so the machine's own is left as it is.
unpack_python() {
    [[ -e $root/complete ]] && return
    local state=$work/apt package
    rm -rf "$root"
    mkdir -p "$state"/{lists,archives}/partial "$root"/{usr/lib,proc}
    ln -s usr/lib "$root/lib"
    touch "$state/status"
    local apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o "Dir::State=$state" -o "Dir::State::status=$state/status" -o "Dir::Cache=$state"
        -o Debug::NoLocking=true -o "APT::Sandbox::User=$(id -un)")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3 libpython3-dev libstdc++6
    for package in "$state"/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$root"
    done
    # Debian ships no bytecode, and making it under emulation is slow.
    "$host" -m compileall -qq "$root"/usr/lib/python3.*/ || true
    # LiteRT picks its kernels from this file, and crashes on the host's.
    for core in $(seq 0 $(($(nproc --all) - 1))); do
        printf '%s\t: %s\n' processor "$core" Features 'fp asimd evtstrm crc32 cpuid' \
            'CPU implementer' 0x41 'CPU architecture' 8 'CPU variant' 0x0 'CPU part' 0xd08 \
            'CPU revision' 3
        echo
    done >"$root/proc/cpuinfo"
    touch "$root/complete"
}

# The environment's python is a wrapper that is also its own sys.executable, so subprocesses are
# emulated too, without binfmt_misc.
make_environment() {
    mkdir -p "$work/venv/bin"
    printf 'home = %s\ninclude-system-site-packages = false\n' "$root/usr/bin" >"$work/venv/pyvenv.cfg"
    # shellcheck disable=SC2016
    printf '#!/usr/bin/env bash\nexec %q -cpu cortex-a72 -L %q -0 "$0" %q "$@"\n' \
        "$(command -v qemu-aarch64)" "$root" "$root/usr/bin/python3" >"$arm"
    chmod +x "$arm"
    read -r version glibc < <("$arm" -c 'import os, sysconfig
print(sysconfig.get_python_version(), os.confstr("CS_GNU_LIBC_VERSION").split(".")[1])')
    site=$work/venv/lib/python$version/site-packages
}

build_wheel() {
    rm -rf "$work/source" "$work/wheel"
    scripts/copy-source.sh "$work/source"
    CC=aarch64-linux-gnu-gcc LDSHARED='aarch64-linux-gnu-gcc -shared' \
        CFLAGS="-I'$root/usr/include/python$version' -idirafter '$root/usr/include'" \
        _PYTHON_HOST_PLATFORM=linux-aarch64 \
        "$host" -m uv build -q --python "$host" --wheel --out-dir "$work/wheel" "$work/source"
}

install_wheel() {
    rm -rf "$site"
    "$host" -m uv pip install -q --python "$host" --target "$site" --only-binary :all: \
        --python-version "$version" --python-platform "aarch64-manylinux_2_$glibc" \
        "$work"/wheel/*.whl pytest pytest-timeout hypothesis edfio
    # Most of the files are never imported.
    "$host" -m compileall -qq -j 0 -x '/site-packages/(.*/tests|mne|matplotlib|fontTools|PIL)/' "$site"
}

step "Emulator, cross-compiler and arm64 Python"
install_tools
unpack_python
[[ $1 != --prepare ]] || exit 0
make_environment
step "Wheel and its aarch64 dependencies"
build_wheel
install_wheel

export OPENBLAS_NUM_THREADS=1
unset PYTHONPATH PYTHONDONTWRITEBYTECODE
if [[ $1 == --count ]]; then
    step "Instructions"
    cc -O2 -shared -fPIC -o "$work/count.so" scripts/count_instructions.c
    export QEMU_PLUGIN=$work/count.so COUNT_FILE=$work/count PYTHONHASHSEED=0
    exec "$arm" scripts/count_instructions.py "${@:2}"
fi
step "Device tests, and meanwhile the shipped models and the demo against the host"
# The checkout stays off the path, in subprocesses too, so it is the installed wheel that runs.
PYTHONSAFEPATH=1 "$arm" -m pytest -q -p no:cacheprovider --assert=plain --timeout=1200 \
    -m 'not train' "$@" >"$work/tests.log" 2>&1 &
tests=$!
trap 'kill "$tests" 2>/dev/null || true' EXIT
# Both sides have the same runtime, so there is little rounding to average out.
cases=(scripts/same_results.py --demo --epochs 6)
"$host" "${cases[@]}" --save "$work/host.json"
status=0
"$arm" "${cases[@]}" --against "$work/host.json" --expect neon || status=$?
wait "$tests" || status=$?
trap - EXIT
cat "$work/tests.log"
step "Finished"
exit "$status"
