#!/usr/bin/env bash
# Builds edge_ad/export/web/built: the core as WebAssembly, and the library's type declarations.
# They are committed, so that exporting needs no compiler. With --check, this fails if they differ
# from what the source gives. The bytes depend on the compiler, which is Debian 12's clang 14.
set -euo pipefail
cd "$(dirname "$0")/.."
web=edge_ad/export/web
if ! command -v wasm-ld-14 >/dev/null || ! command -v tsc >/dev/null; then
    echo "On Debian 12, run: sudo apt install clang-14 lld-14 wasi-libc" \
        "libclang-rt-14-dev-wasm32 node-typescript" >&2
    exit 2
fi
built=$(mktemp -d)
trap 'rm -rf "$built"' EXIT

export LC_ALL=C # the order of the files is that of the functions
sources=(edge_ad/core/csrc/*.c firmware_bridge/protocols/csrc/*.c edge_ad/export/c/json_lines.c)
for source in "${sources[@]}" "$web/binding.c"; do
    clang-14 --target=wasm32-wasi -std=c11 -O3 -msimd128 -mbulk-memory -mnontrapping-fptoint \
        -Wall -Wextra -Werror -Iedge_ad/core/csrc -Ifirmware_bridge/protocols/csrc \
        -Iedge_ad/export/c -c "$source" -o "$built/$(basename "$source" .c).o"
done
# Linking through clang would also run wasm-opt, wherever that happens to be installed.
wasm-ld-14 --no-entry --strip-all --stack-first "$built"/*.o -L/usr/lib/wasm32-wasi -lc \
    "$(clang-14 --target=wasm32-wasi -print-libgcc-file-name)" -o "$built/core.wasm"
rm "$built"/*.o
chmod 644 "$built/core.wasm"
tsc "$web/edge-ad.js" scripts/checks/platforms.d.ts --allowJs --declaration --emitDeclarationOnly \
    --target es2022 --module es2022 --moduleResolution node --strict --typeRoots "$built" --outDir "$built"

if [[ ${1:-} == --check ]]; then
    diff -rq "$built" "$web/built" || { echo "Run scripts/build-web.sh, and commit." >&2; exit 1; }
else
    cp "$built"/* "$web/built"
fi
