#!/usr/bin/env bash
# Builds libaee for each target, and runs the C example and the C tests against
# a real issuer: natively on this machine's own kind, else under qemu-user.
#
#   cmd/libaee/check.sh [amd64] [arm64] [armv7]
#
# On Debian: apt-get install pkg-config cmake make musl-tools g++ qemu-user
# gcc-aarch64-linux-gnu libc6-dev-arm64-cross gcc-arm-linux-gnueabihf libc6-dev-armhf-cross
set -euo pipefail
cd "$(dirname "$0")"
AEE_C_TARGETS=${*:-amd64 arm64 armv7} exec go test -count=1 -timeout=30m -v .
