#!/usr/bin/env bash
# Builds libaee for Linux, as a tree to copy under a prefix or into a sysroot:
# DIR/include/aee.h, and in DIR/lib the shared library, the static archive, and
# their files for pkg-config and CMake.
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

mkdir -p "$2/include" "$2/lib/pkgconfig" "$2/lib/cmake/aee"
out=$(cd "$2" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$(dirname "$0")"

# CC may carry flags, as a Yocto SDK's does.
read -ra cc <<<"$CC"
tool() { "$("${cc[@]}" -print-prog-name="$1")" "${@:2}"; }

# The header refuses a C library that the Go runtime would crash with.
"${cc[@]}" -fsyntax-only -x c aee.h

# host_linux.c and the -X flag below rely on the inside of the Go runtime. Neither
# objcopy nor the linker would complain if that changed, so look before building.
wanted=go$(go list -m -f '{{.GoVersion}}')
unknown_runtime() {
	echo "libaee does not know the runtime of $(go env GOVERSION): $1." >&2
	echo "Build with GOTOOLCHAIN=$wanted, or adapt host_linux.c and this script." >&2
	exit 1
}
runtime=$(go env GOROOT)/src/runtime
expect() { [[ $(tr -s '[:space:]' ' ' <"$runtime/$1") == *"$2"* ]] || unknown_runtime "$1 lacks '$2'"; }
expect signal_unix.go 'type sigTabT struct { flags int32 name string }'
expect sigtab_linux_generic.go '{_SigNotify, "SIGUSR1'
expect runtime.go 'var godebugDefault string'
expect runtime1.go '"asyncpreemptoff"'
unblocked=$(awk '/_SigUnblock/ { printf " %s", $2 }' "$runtime/sigtab_linux_generic.go")
[[ $unblocked == ' 4 5 7 8 11 16 17 27 32 33 34' ]] || unknown_runtime "it unblocks the signals$unblocked"

# With no preemption by signal, the runtime leaves SIGURG to the host.
GOOS=linux CGO_ENABLED=1 go build -trimpath -buildmode=c-archive -o "$work/go.a" \
	-ldflags '-w -X runtime.godebugDefault=asyncpreemptoff=1' .

# Both libraries are made of one object. In it, host_linux.c can reach the
# runtime's table of signals, and its two constructors run right around the
# runtime's. Only aee_* stays global, so nothing clashes with another library.
(
	cd "$work"
	tool ar x go.a
	tool objcopy --globalize-symbol=runtime.sigtable go.o
	[[ $(tool nm go.o) == *' D runtime.sigtable'* ]] || unknown_runtime 'runtime.sigtable is not in writable data'
	echo 'SECTIONS { .init_array 0 : { *(.init_array.*) go.o(.init_array) *(.init_array) } }' >order.ld
	"${cc[@]}" -r -nostdlib -Wl,-d,-T,order.ld -o aee.o go.o 0*.o
	tool objcopy --strip-debug --wildcard --keep-global-symbol='aee_*' aee.o
	tool objcopy --strip-unneeded aee.o
	tool ar rcsD libaee.a aee.o
	"${cc[@]}" -shared -s -pthread -Wl,-soname,libaee.so.1,-z,nodelete,-z,relro,-z,now,-z,defs -o libaee.so.1 aee.o -lresolv
)

install -m 755 "$work/libaee.so.1" "$out/lib/"
ln -sf libaee.so.1 "$out/lib/libaee.so"
install -m 644 "$work/libaee.a" "$out/lib/"
install -m 644 aee.h "$out/include/"
for template in packaging/*.in; do
	name=$(basename "$template" .in)
	[[ $name == *.pc ]] && into=pkgconfig || into=cmake/aee
	sed "s/@VERSION@/${version#v}/" "$template" >"$out/lib/$into/$name"
done
