//go:build !linux

package pgtest

import (
	"os/exec"
	"syscall"
)

// command prepares a program to run in dir.
func command(dir string, _ syscall.Signal, program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	return cmd
}

func giveAway(string) error { return nil }
