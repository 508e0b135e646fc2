// Libaee is the on-board SDK as a library for C and C++. Its interface is aee.h,
// and build.sh builds it.
package main

import (
	"os"
	"runtime/debug"
)

// Most of the heap is tables, which hold no pointers. So collecting is cheap, and
// not worth letting the heap double for, as it does by default.
func init() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(15)
	}
}

func main() {}
