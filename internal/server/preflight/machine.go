package preflight

import (
	"fmt"
	"net"
	"os"
	"runtime"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	setClock = "set the clock that is wrong, and keep it set with NTP"

	// Devices' signatures and cases' expiries bear a few seconds, but not minutes.
	skewWarning = 5 * time.Second
	skewProblem = time.Minute
)

// Clock checks this machine's time against the groups' schedules.
func (r *Report) Clock(now time.Time, groups *aee.Groups) {
	group, epoch, err := groups.At(now)
	switch start := groups.All()[0].Schedule().Start; {
	case err == nil:
		r.Pass("clock", fmt.Sprintf("%s is in epoch %d of group %s", text.Time(now), epoch, group))
	case now.Before(start):
		r.Warn("clock", fmt.Sprintf("it is %s here, and the first group starts only at %s", text.Time(now), text.Time(start)),
			"unless the group is meant to start later, "+setClock)
	default:
		r.Fail("clock", fmt.Sprintf("no group has an epoch at %s: %v", text.Time(now), err), setClock)
	}
}

// Skew checks how far this machine's clock is ahead of another's.
func (r *Report) Skew(other string, ahead time.Duration) {
	side := "ahead of"
	if ahead < 0 {
		side = "behind"
	}
	detail := fmt.Sprintf("this machine is %s %s %s", ahead.Abs().Round(time.Second), side, other)
	switch {
	case ahead.Abs() > skewProblem:
		r.Fail("clock", detail, setClock)
	case ahead.Abs() > skewWarning:
		r.Warn("clock", detail, setClock)
	default:
		r.Pass("clock", "this machine agrees with "+other)
	}
}

// PrivateFile warns of a secret that every user can read. A group may: that is
// how Kubernetes hands a secret to a pod. A missing file is its reader's to report.
func (r *Report) PrivateFile(subject, path string) {
	if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o004 != 0 && runtime.GOOS != "windows" {
		r.Warn(subject, "every user of this machine may read "+path, "run `chmod o-rwx` on it")
	}
}

// Address checks the form of an address to listen on, and takes no port.
func (r *Report) Address(flag, address string) {
	_, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = net.LookupPort("tcp", port)
	}
	r.Try(flag, err, "give a host and a port, such as 127.0.0.1:7410, or :7410 for every interface")
}
