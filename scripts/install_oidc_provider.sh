#!/bin/sh
# Installs npm's oidc-provider beside the script that runs it, unless this version is there.
set -eu

cd "$(dirname "$0")/../tests/desk/oidc_provider"
if ! command -v npm >/dev/null; then
    echo "The tests need Node.js 20 or later with npm (Debian's names: nodejs npm)." >&2
    exit 1
fi
cmp -s package.json node_modules/.installed.json && exit 0
npm install --no-package-lock --ignore-scripts --no-audit --no-fund --loglevel=error
cp package.json node_modules/.installed.json
