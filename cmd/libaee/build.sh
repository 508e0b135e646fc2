#!/usr/bin/env bash
# Builds libaee for Linux, as a tree to copy under a prefix or into a sysroot:
# DIR/include/aee.h, DIR/lib/libaee.so* and DIR/lib/pkgconfig/aee.pc.
#
#   cmd/libaee/build.sh amd64|arm64|armv7 DIR
#
# CC overrides Debian's compiler for the target, and VERSION sets the version.
set -euo pipefail

case "$#:${1:-}" in
2:amd64) export GOARCH=amd64 CC=${CC:-x86_64-linux-gnu-gcc} ;;
2:arm64) export GOARCH=arm64 CC=${CC:-aarch64-linux-gnu-gcc} ;;
2:armv7) export GOARCH=arm GOARM=7 CC=${CC:-arm-linux-gnueabihf-gcc} ;;
*)
	echo "usage: $0 amd64|arm64|armv7 DIR" >&2
	exit 2
	;;
esac
version=${VERSION:-1.0.0}

mkdir -p "$2/include" "$2/lib/pkgconfig"
out=$(cd "$2" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$(dirname "$0")"

# Go's own symbols stay inside, so they cannot clash with another library's.
echo '{ global: aee_*; local: *; };' >"$work/exports"
GOOS=linux CGO_ENABLED=1 go build -trimpath -buildmode=c-shared -o "$work/libaee.so.1" \
	-ldflags "-s -w -extldflags '-Wl,-soname,libaee.so.1 -Wl,--version-script=$work/exports'" .

install -m 755 "$work/libaee.so.1" "$out/lib/"
ln -sf libaee.so.1 "$out/lib/libaee.so"
install -m 644 aee.h "$out/include/"
sed "s/@VERSION@/${version#v}/" aee.pc.in >"$out/lib/pkgconfig/aee.pc"
