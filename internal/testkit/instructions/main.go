//go:build linux

// Command instructions counts the guest instructions of each operation, as lines
// of TARGET OPERATION COUNT. It runs under qemu-user with plugin/count.c, which
// scripts/instructions arranges.
package main

import (
	"encoding/binary"
	"fmt"
	"log"
	"os"
	"runtime"
	"syscall"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: instructions TARGET")
	}
	runtime.LockOSThread() // the plug-in counts by thread
	count := newCounter()
	for _, op := range operations() {
		runtime.GC() // so that none starts meanwhile
		op.run()     // builds what is built on first use
		start := count()
		op.run()
		fmt.Println(os.Args[1], op.name, (count()-start)/uint64(op.items))
	}
}

// newCounter returns a function that asks the plug-in for this thread's count.
func newCounter() func() uint64 {
	var pipe [2]int
	if err := syscall.Pipe2(pipe[:], syscall.O_NONBLOCK); err != nil {
		log.Fatal(err)
	}
	count := func() uint64 {
		const magic = 0x1c0ffee
		_, _, _ = syscall.RawSyscall(syscall.SYS_GETPID, magic, uintptr(pipe[1]), 0)
		var b [8]byte
		if n, _ := syscall.Read(pipe[0], b[:]); n != len(b) {
			log.Fatal("qemu's plug-in did not answer; run make instructions")
		}
		return binary.LittleEndian.Uint64(b[:])
	}
	count() // to fail before the slow preparations
	return count
}
