//go:build !linux

package pgtest

import (
	"os/exec"
	"syscall"
)

// quit is Postgres's signal for an immediate shutdown.
const quit = syscall.SIGQUIT

// Command prepares a program to run in dir.
func Command(dir, program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	return cmd
}

func giveAway(string) error { return nil }
