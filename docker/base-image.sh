#!/usr/bin/env bash
# Makes a Debian 12 base image with debootstrap, for a machine that cannot pull one. Needs root.
#
#     docker/base-image.sh [TAG [MIRROR]]
set -euo pipefail

root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
debootstrap --variant=minbase --include=ca-certificates bookworm "$root" ${2:+"$2"}
chmod 755 "$root"
rm -f "$root"/var/cache/apt/archives/*.deb
tar -C "$root" -c . | docker import - "${1:-turbidity-base}"
