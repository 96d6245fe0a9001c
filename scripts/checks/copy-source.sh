#!/usr/bin/env bash
# Copies the checkout's files, as they are, into a new folder. Left behind is all that git ignores:
# the leftovers of earlier builds, and the bytecode that another check may be writing just now.
set -euo pipefail
mkdir -p "$1"
git ls-files -z --cached --others --exclude-standard |
    tar -c --null --ignore-failed-read -T - | tar -x -C "$1"
