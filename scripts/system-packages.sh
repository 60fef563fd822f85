#!/usr/bin/env bash
# Installs the programs that the tests drive and that pip cannot supply, where they are missing.
set -euo pipefail
cd "$(dirname "$0")/.."
bin=$PWD/.venv/bin

missing=()
for pair in chromium:chromium curl:curl git:git node:nodejs npm:npm promtool:promtool; do
    PATH=$bin:$PATH command -v "${pair%:*}" >/dev/null || missing+=("${pair#*:}")
done
[ ${#missing[@]} -gt 0 ] || exit 0

if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null; then
    echo "Some tests will fail until these programs are installed: ${missing[*]}" >&2
    exit 0
fi

apt-get update -qq
for package in "${missing[@]}"; do
    if [ "$package" = promtool ] && ! apt-cache show promtool 2>/dev/null | grep -q ^Version; then
        # Older Debians ship it with the Prometheus server, which an install would start.
        download=$(mktemp -d)
        (cd "$download" && apt-get download -qq prometheus && dpkg-deb --extract ./*.deb .)
        mv "$download/usr/bin/promtool" "$bin"
        rm -r "$download"
    else
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$package"
    fi
done
