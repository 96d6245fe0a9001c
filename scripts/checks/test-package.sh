#!/usr/bin/env bash
# Installs edge-ad in a fresh environment outside the checkout, and runs check_install.py there.
# It then adds the web extra, and runs check_station.py.
#
# The arguments say from what: wheel (the default, built from the source archive), sdist or git.
# A git URL installs the last commit; the others take the files as they are. PYTHON names an
# interpreter that has uv.
set -euo pipefail
cd "$(dirname "$0")/../.."
host=$("${PYTHON:-python3}" -c 'import sys; print(sys.executable)')
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
(($#)) || set -- wheel
unset PYTHONPATH PYTHONDONTWRITEBYTECODE
export OPENBLAS_NUM_THREADS=1

# A copy has none of the leftovers of earlier builds, which could hide a file that is not packaged.
build_archive() {
    [[ -d $work/source ]] && return
    scripts/checks/copy-source.sh "$work/source"
    "$host" -m uv build -q --python "$host" --sdist --out-dir "$work/dist" "$work/source"
}

# The extensions are optional, so a build without some of its C could pass unnoticed.
check_c_sources() {
    c_files() { { grep -E '\.[ch]$' || true; } | sort; }
    echo "The source archive must have all the packages' C."
    diff <(cd "$work/source" && find edge_ad firmware_bridge -type f | c_files) \
        <(tar -tf "$work"/dist/*.tar.gz | cut -d/ -f2- | grep -v '^tests/' | c_files)
}

for kind in "$@"; do
    printf '\n== Install from %s (at %d s)\n' "$kind" "$SECONDS"
    source=$work/source
    case $kind in
    wheel)
        build_archive
        "$host" -m uv build -q --python "$host" --wheel --out-dir "$work/dist" "$work"/dist/*.tar.gz
        target=("$work"/dist/*.whl)
        check_c_sources
        ;;
    sdist)
        build_archive
        target=("$work"/dist/*.tar.gz)
        ;;
    git)
        source=$work/clone
        git clone -q . "$source"
        target=("git+file://$source")
        ;;
    *)
        echo "Cannot install from '$kind'. Give wheel, sdist or git." >&2
        exit 2
        ;;
    esac
    "$host" -m venv --clear --without-pip "$work/venv"
    "$host" -m uv pip install -q --python "$work/venv/bin/python" --refresh-package edge-ad "${target[@]}"
    "$work/venv/bin/python" -I -c 'import firmware_bridge.protocols._cyton'
    (cd "$work" && venv/bin/python -I "$source/scripts/checks/check_install.py")
    [[ $kind == git ]] && url=${target[0]} || url=file://${target[0]}
    "$host" -m uv pip install -q --python "$work/venv/bin/python" "edge-ad[web] @ $url"
    (cd "$work" && venv/bin/python -Es "$source/scripts/checks/check_station.py")
done
printf '\n== Finished (at %d s)\n' "$SECONDS"
