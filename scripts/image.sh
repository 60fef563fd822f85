#!/usr/bin/env bash
# Builds the image with buildah, without an engine or a registry, and solves a corridor in it.
# Needs root, buildah and debootstrap. BASE_ROOT names a Debian root that already has Python.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$PWD/build/image
base_root=${BASE_ROOT:-$work/base}
buildah=(buildah --root "$work/storage" --runroot "$work/run" --storage-driver vfs)
export BUILDAH_ISOLATION=chroot
mkdir -p "$work/wheels"

[ -x "$base_root/usr/bin/python3" ] ||
    debootstrap --variant=minbase --include=python3,python3-venv bookworm "$base_root"
base=$("${buildah[@]}" from scratch)
"${buildah[@]}" add --quiet "$base" "$base_root" /
"${buildah[@]}" run "$base" -- /bin/sh -c 'rm -rf /var/cache/apt/* /var/lib/apt/lists/*'
"${buildah[@]}" config --env PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$base"
"${buildah[@]}" commit --quiet --rm "$base" limitedstop-base

.venv/bin/pip download --quiet --python-version 3.11 --only-binary :all: --dest "$work/wheels" \
    --requirement deploy/requirements.txt hatchling
"${buildah[@]}" build --quiet --tag limitedstop --volume "$work/wheels:/wheels:ro" \
    --build-arg BASE_IMAGE=localhost/limitedstop-base \
    --build-arg PIP_NO_INDEX=1 --build-arg PIP_FIND_LINKS=/wheels .
"${buildah[@]}" images --format 'Size: {{.Size}}' localhost/limitedstop

container=$("${buildah[@]}" from localhost/limitedstop)
trap '"${buildah[@]}" rm "$container" >/dev/null' EXIT
"${buildah[@]}" run --volume "$PWD/scripts/image_check.py:/check.py:ro" "$container" -- python /check.py
