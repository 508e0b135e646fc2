package trustee

import (
	"fmt"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/input/files"
)

// retryInterval spaces the attempts at files that failed. Time alone may mend
// them, as it does a certificate from an authority whose clock is ahead.
const retryInterval = time.Minute

// load reads all the files, and puts them in use only if all are good.
func (s *service) load() error {
	next := new(loaded)
	for _, part := range parts {
		if err := part.read(next, s.Config, s.secrets.Read); err != nil {
			return err
		}
	}
	if old := s.files; old != nil {
		if next.name != old.name {
			_ = next.conn.Close() // it was never used
			return fmt.Errorf("the files are those of %s, and this is the trustee %s", next.name, old.name)
		}
		_ = old.conn.Close() // no call is in progress
	}
	for _, warning := range next.warnings {
		s.Logger.Warn(warning.Error())
	}
	s.files = next
	s.metrics.loaded(next)
	return nil
}

// reload runs before each poll and each order's checks, so that a new revocation
// counts however long the opener makes a poll last.
func (s *service) reload() {
	now := s.stampFiles()
	retry := !s.failedAt.IsZero() && s.Now().Sub(s.failedAt).Abs() >= retryInterval
	if !s.reloadAsked.Swap(false) && !retry && now.Equal(s.stamps) {
		return
	}
	s.stamps, s.failedAt = now, time.Time{}
	if err := s.load(); err != nil {
		s.Logger.Error("keeping the last good keys and trust directory", "error", err, "approvers_reloaded", s.reloadApprovers())
		s.failedAt = s.Now()
		s.metrics.reloaded.Set(0)
		return
	}
	s.Logger.Info("reloaded the keys, roots and revocation lists", "shares", len(s.files.shares))
}

// reloadApprovers takes their roots and revocation lists although another file is
// broken. The opener's authority issues this trustee's certificate, and could
// otherwise hold every revocation back by letting that expire.
func (s *service) reloadApprovers() bool {
	next := new(loaded)
	if next.readApprovers(s.Config, nil) != nil {
		return false
	}
	s.files.roots, s.files.approvers, s.files.revocations = next.roots, next.approvers, next.revocations
	s.metrics.loaded(s.files)
	return true
}

func (s *service) stampFiles() files.Stamps {
	shares, _ := sharePaths(s.Shares) // load reports it
	named := files.Stamp(slices.Concat([]string{s.Cert, s.Key, s.TrusteeKey}, s.CRLs, shares)...)
	return append(named, files.StampDir(s.Trust)...)
}
