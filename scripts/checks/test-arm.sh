#!/usr/bin/env bash
# Cross-builds the wheel and runs it on an emulated Raspberry Pi, with Debian's Python for that CPU.
# This proves results, never speed.
#
#     scripts/checks/test-arm.sh [--cpu CPU] [PYTEST ARGUMENT... | --prepare | --count [MODEL...]]
#
#     cortex-a72   a Pi 4, and the default: 64 bits, with LiteRT and the other aarch64 wheels
#     cortex-a76   a Pi 5: the same, with dot-product instructions
#     cortex-a7    a Pi 2: 32-bit Trixie, with Debian's NumPy and no LiteRT
#     arm1176      a Pi Zero: ARMv6 and Bookworm, likewise
#
# Needs Debian; root or sudo only if the emulator or cross-compiler is missing. PYTHON names a host
# interpreter with edge-ad and uv, whose results are the reference. Arguments replace the
# default choice of tests: `scripts/checks/test-arm.sh tests` runs every device test. `--prepare`
# only fetches the tools and the CPU's Python, which any interpreter of Debian's version can do.
# `--count` runs no tests, and counts the instructions in an epoch on a 64-bit CPU instead.
set -euo pipefail
cd "$(dirname "$0")/../.."
host=$("${PYTHON:-python3}" -c 'import sys; print(sys.executable)')
cpu=cortex-a72
if [[ ${1:-} == --cpu ]]; then
    cpu=${2:-}
    shift 2 || true
fi

refuse() { echo "$1" >&2 && exit 2; }
step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

host_release=$(. /etc/os-release && echo "$VERSION_CODENAME")
release=$host_release
# `identity` is the variant, part and revision in /proc/cpuinfo.
target_flags=
case $cpu in
cortex-a72)
    arch=arm64 machine=aarch64 triplet=aarch64-linux-gnu
    features='fp asimd evtstrm crc32 cpuid' identity=(0x0 0xd08 3)
    ;;
cortex-a76)
    arch=arm64 machine=aarch64 triplet=aarch64-linux-gnu
    features='fp asimd evtstrm aes pmull sha1 sha2 crc32 atomics fphp asimdhp cpuid asimdrdm lrcpc'
    features+=' dcpop asimddp' identity=(0x4 0xd0b 1)
    ;;
cortex-a7)
    arch=armhf machine=armv7l triplet=arm-linux-gnueabihf release=trixie
    ;;
arm1176)
    # Debian's armhf needs ARMv7. Its armel runs here, and our C still uses the Zero's FPU.
    arch=armel machine=armv6l triplet=arm-linux-gnueabi release=bookworm
    target_flags='-mcpu=arm1176jzf-s -mfpu=vfp -mfloat-abi=softfp'
    ;;
*) refuse "There is no CPU '$cpu'. Give cortex-a72, cortex-a76, cortex-a7 or arm1176." ;;
esac

work=$PWD/build/$arch
root=$work/root
debian_site=$root/usr/lib/python3/dist-packages
arm=$work/venv/bin/python
packages=(python3 libpython3-dev libstdc++6)
selection=(-m 'not train')
default_tests=(tests/core tests/bridge/test_c_decoder.py)
# Emulation is slow, so the long sweeps are left out or cut down to a case each.
left_out='numpy or antropy or every_fault or highest_rate or other_settings or gaps_and_marks'
left_out+=' or (any_wiring and not cyton) or (any_rate and not 122.3) or every_start'
left_out+=' or (any_field and mobilenetv2) or (test_features and settings1) or block_size'
left_out+=' or damaged_graph or import' # these try Python, not the CPU
left_out+=' or every_tensor' # it skips on ARM, where XNNPACK rounds differently
if [[ $arch == arm64 ]]; then
    emulator=qemu-aarch64 vector_path=neon
    default_tests+=(tests/runtime/test_voting.py)
    left_out+=' or portable' # the 32-bit CPUs run that path
else
    [[ ${1:-} != --count ]] || refuse "Instructions are counted on cortex-a72 or cortex-a76 only."
    # PyPI has no 32-bit ARM wheels, so what has C parts comes from Debian, or is cross-built.
    emulator=qemu-arm vector_path=portable
    packages+=(python3-{numpy,scipy,pil,jinja2,hypothesis})
    selection+=(--ignore-glob='*_litert.py')
fi
(($#)) || set -- "${default_tests[@]}" -k "not ($left_out)"

install_tools() {
    local tools=(qemu-user "gcc-$triplet" "libc6-dev-$arch-cross") sudo=()
    dpkg -s "${tools[@]}" &>/dev/null && return
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" apt-get -qq update
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get -qq install --no-install-recommends "${tools[@]}"
}

# apt keeps its state for the CPU in the work folder, so the machine's own is left as it is.
unpack_python() {
    [[ $(cat "$root/complete" 2>/dev/null) != "$release ${packages[*]}" ]] || return 0
    local state=$work/apt mirrors package
    rm -rf "$root" "$state"
    mkdir -p "$state"/{lists,archives}/partial "$root"/{usr/lib,proc}
    ln -s usr/lib "$root/lib"
    touch "$state/status"
    # shellcheck disable=SC2016
    mirrors=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' \
        "Release: $host_release" 'Component: main')
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]" \
        "${mirrors%%$'\n'*} $release main" >"$state/sources.list"
    local apt=(apt-get -qq -o "APT::Architecture=$arch" -o "APT::Architectures=$arch"
        -o "Dir::Etc::SourceList=$state/sources.list" -o Dir::Etc::SourceParts=/dev/null
        -o "Dir::State=$state" -o "Dir::State::status=$state/status" -o "Dir::Cache=$state"
        -o Debug::NoLocking=true -o "APT::Sandbox::User=$(id -un)")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends "${packages[@]}"
    for package in "$state"/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$root"
    done
    # The packages' own scripts, which are not run, would make these links.
    find "$root/usr/lib/$triplet" \( -path '*/blas/libblas.so.3' -o -path '*/lapack/liblapack.so.3' \) \
        -exec ln -sr {} "$root/usr/lib/$triplet" \;
    # Debian ships no bytecode, and making it under emulation is slow.
    compile_bytecode "$root"/usr/lib/python3.*/
    echo "$release ${packages[*]}" >"$root/complete"
}

# Another version of Python has no use for the host's, and makes its own of what it imports.
compile_bytecode() {
    [[ $release != "$host_release" ]] || "$host" -m compileall -qq "$@" || true
}

# LiteRT picks its kernels from this file, and crashes on the host's.
describe_cpu() {
    for core in $(seq 0 $(($(nproc --all) - 1))); do
        printf '%s\t: %s\n' processor "$core" Features "$features" 'CPU implementer' 0x41 \
            'CPU architecture' 8 'CPU variant' "${identity[0]}" 'CPU part' "${identity[1]}" \
            'CPU revision' "${identity[2]}"
        echo
    done >"$root/proc/cpuinfo"
}

# The environment's python is a wrapper that is also its own sys.executable, so subprocesses are
# emulated too, without binfmt_misc.
make_environment() {
    mkdir -p "$work/venv/bin"
    printf 'home = %s\ninclude-system-site-packages = false\n' "$root/usr/bin" >"$work/venv/pyvenv.cfg"
    # shellcheck disable=SC2016
    printf '#!/usr/bin/env bash\nexec %q -cpu %q -L %q -0 "$0" %q "$@"\n' \
        "$(command -v "$emulator")" "$cpu" "$root" "$root/usr/bin/python3" >"$arm"
    chmod +x "$arm"
    read -r version glibc < <("$arm" -c 'import os, sysconfig
print(sysconfig.get_python_version(), os.confstr("CS_GNU_LIBC_VERSION").split(".")[1])')
    site=$work/venv/lib/python$version/site-packages
}

# Debian's Python adds the host's libraries to each link, so the CPU's own must come before them.
cross() {
    CC="$triplet-gcc $target_flags" LDSHARED="$triplet-gcc -shared -L/usr/$triplet/lib" \
        CFLAGS="-I'$root/usr/include/python$version' -idirafter '$root/usr/include'" "$@"
}

build_wheel() {
    rm -rf "$work/source" "$work/wheel"
    scripts/checks/copy-source.sh "$work/source"
    cross env "_PYTHON_HOST_PLATFORM=linux-$machine" \
        "$host" -m uv build -q --python "$host" --wheel --out-dir "$work/wheel" "$work/source"
}

# Debian lacks it. uv takes the result for the host's, so it must stay out of uv's cache.
build_msgspec() {
    [[ -d $debian_site/msgspec ]] || cross env SETUPTOOLS_EXT_SUFFIX=.so \
        "$host" -m uv pip install -q --python "$host" --target "$debian_site" \
        --no-cache --no-binary msgspec -c constraints.txt msgspec
}

install_wheel() {
    local install=("$host" -m uv pip install -q --python "$host" --target "$site"
        --only-binary :all: --python-version "$version" pytest pytest-timeout edfio)
    rm -rf "$site"
    if [[ $arch == arm64 ]]; then
        "${install[@]}" --python-platform "aarch64-manylinux_2_$glibc" "$work"/wheel/*.whl hypothesis
    else
        echo numpy >"$work/from-debian.txt"
        "${install[@]}" --excludes "$work/from-debian.txt" click pyserial rich
        # uv knows no 32-bit ARM platform, and would refuse our wheel.
        "$host" -m zipfile --extract "$work"/wheel/*.whl "$site"
        build_msgspec
        echo "$debian_site" >"$site/debian.pth"
    fi
    # Most of the files are never imported.
    compile_bytecode -j 0 -x '/site-packages/(.*/tests|mne|matplotlib|fontTools|PIL)/' "$site"
}

step "Emulator, cross-compiler and $arch Python"
install_tools
unpack_python
[[ $1 != --prepare ]] || exit 0
[[ $arch != arm64 ]] || describe_cpu
make_environment
step "Wheel and its dependencies"
build_wheel
install_wheel

export OPENBLAS_NUM_THREADS=1
unset PYTHONPATH PYTHONDONTWRITEBYTECODE
# A failure to build one of these would only make its tests skip.
"$arm" -P -c 'import edge_ad.core._core, firmware_bridge.protocols._cyton'
if [[ $1 == --count ]]; then
    step "Instructions on a $cpu"
    cc -O2 -shared -fPIC -o "$work/count.so" scripts/benchmarks/count_instructions.c
    export QEMU_PLUGIN=$work/count.so COUNT_FILE=$work/count PYTHONHASHSEED=0
    exec "$arm" scripts/benchmarks/count_instructions.py "${@:2}"
fi
step "Device tests, and meanwhile the shipped models and the demo against the host"
# The checkout stays off the path, in subprocesses too, so it is the installed wheel that runs.
PYTHONSAFEPATH=1 "$arm" -m pytest -q -p no:cacheprovider --assert=plain --timeout=1200 \
    "${selection[@]}" "$@" >"$work/tests.log" 2>&1 &
tests=$!
trap 'kill "$tests" 2>/dev/null || true' EXIT
# Both sides have the same engine, so there is little rounding to average out.
cases=(scripts/checks/same_results.py --demo --epochs 6)
"$host" "${cases[@]}" --save "$work/host.json"
status=0
"$arm" "${cases[@]}" --against "$work/host.json" --expect "$vector_path" || status=$?
wait "$tests" || status=$?
trap - EXIT
cat "$work/tests.log"
step "Finished"
exit "$status"
