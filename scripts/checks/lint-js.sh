#!/usr/bin/env bash
# ESLint and TypeScript's checkJs. Debian's packages are eslint and node-typescript.
set -euo pipefail
cd "$(dirname "$0")/../.."
export NODE_PATH=/usr/share/nodejs${NODE_PATH:+:$NODE_PATH}

# These are older than the checks, which leave them out.
older='^edge_ad/station/static/(api|app|dom|head|history|live|plots|result|setup|traces)\.js'
mapfile -t files < <(git ls-files --cached --others --exclude-standard '*.js' '*.mjs' | grep -Ev "$older")
# Debian's ESLint takes all private members for duplicates, so that rule is left to tsc.
eslint --format unix --max-warnings 0 "${files[@]}"

# tsc also reports on the files that the newer ones import. Further lines of a finding are indented.
status=0
findings=$(tsc --pretty false -p jsconfig.json) || status=$?
((status <= 2)) || exit "$status"
! awk -v older="$older" '/^[^ ]/ { shown = $0 !~ older } shown' <<<"$findings" | grep .
