package pgtest

import (
	"os"
	"os/exec"
	"os/user"
	"strconv"
	"sync"
	"syscall"
)

// account is whom Postgres's programs run as, since they refuse root; nil
// for anyone else, who runs them as themselves.
var account = sync.OnceValue(func() *syscall.Credential {
	if os.Geteuid() != 0 {
		return nil
	}
	const nobody = 65534
	uid, gid := nobody, nobody
	if postgres, err := user.Lookup("postgres"); err == nil {
		uid, _ = strconv.Atoi(postgres.Uid) // decimal on Linux
		gid, _ = strconv.Atoi(postgres.Gid)
	}
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
})

// command prepares a program that refuses to run as root. It is ended with the
// test's process, even if that panics or is killed.
func command(dir string, end syscall.Signal, program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: account(), Pdeathsig: end}
	return cmd
}

// giveAway hands a file to the account that command uses.
func giveAway(path string) error {
	if owner := account(); owner != nil {
		return os.Chown(path, int(owner.Uid), int(owner.Gid))
	}
	return nil
}
