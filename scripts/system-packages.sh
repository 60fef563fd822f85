#!/usr/bin/env bash
# Installs the programs that the tests drive and that pip cannot supply, where they are missing.
set -euo pipefail

missing=()
for pair in chromium:chromium curl:curl git:git node:nodejs npm:npm promtool:prometheus; do
    command -v "${pair%:*}" >/dev/null || missing+=("${pair#*:}")
done
[ ${#missing[@]} -gt 0 ] || exit 0

if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
else
    echo "Some tests will fail until these Debian packages, or their like, are installed:" >&2
    echo "  sudo apt-get install ${missing[*]}" >&2
fi
