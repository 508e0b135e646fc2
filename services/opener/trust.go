package opener

import (
	"crypto/x509"
	"fmt"
	"slices"

	"golang.org/x/mod/sumdb/note"

	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// loadTrust reads a trust directory under which the log's checkpoints verify.
// Under any other, the judge would refuse or skip the log's proof.
func loadTrust(path string, key *merklelog.Key) (*trust.Directory, error) {
	dir, err := trust.Load(path)
	if err != nil {
		return nil, err
	}
	if err := dir.Check(); err != nil {
		return nil, err
	}
	own := key.Verifier()
	if !slices.ContainsFunc(dir.LogKeys(), func(v note.Verifier) bool { return v.Name() == own.Name() && v.KeyHash() == own.KeyHash() }) {
		return nil, fmt.Errorf("the log key does not match any line of log.pub in %s; its public key is %s", path, key.Public())
	}
	return dir, nil
}

// trust reads the trust directory afresh, so that a new manufacturer's vehicle
// raises no alarm. A broken directory leaves the last good one in use.
func (s *service) trust() *trust.Directory {
	dir, _ := s.reloadTrust()
	return dir
}

func (s *service) reloadTrust() (dir *trust.Directory, fresh bool) {
	dir, err := loadTrust(s.trustPath, s.logKey)
	if err != nil {
		s.logger.Warn("keeping the last good trust directory", "error", err)
		return s.lastTrust.Load(), false
	}
	s.lastTrust.Store(dir)
	return dir, true
}

func trustedGroup(dir *trust.Directory, id aee.GroupID) (*aee.Group, error) {
	group, ok := dir.Groups().ByID(id)
	if !ok {
		return nil, errGroup("group %x is not in the opener's trust directory", id[:8])
	}
	return group, nil
}

func hasApproverRoots(dir *trust.Directory) bool {
	return !dir.ApproverRoots().Equal(x509.NewCertPool())
}

// quorumsOf returns the quorums that serve a group, oldest first.
func quorumsOf(dir *trust.Directory, group *aee.Group) []*aee.Quorum {
	quorums, _ := dir.Quorums(group) // loadTrust has checked the file
	return quorums
}

// newestQuorums returns each quorum that is asked for shares, once.
func newestQuorums(dir *trust.Directory) (newest []*aee.Quorum) {
	for _, group := range dir.Groups().All() {
		if quorums := quorumsOf(dir, group); len(quorums) > 0 {
			last := quorums[len(quorums)-1]
			if !slices.ContainsFunc(newest, func(q *aee.Quorum) bool { return q.ID() == last.ID() }) {
				newest = append(newest, last)
			}
		}
	}
	return newest
}

// seatsOf returns a person's entry in each quorum that names them. Old quorums
// count: an auditor needs cosignatures from all that may still hold shares.
func seatsOf(dir *trust.Directory, p person) (seats []aee.Trustee) {
	for _, group := range dir.Groups().All() {
		for _, quorum := range quorumsOf(dir, group) {
			for _, trustee := range quorum.Trustees() {
				if person(trustee.Name) == p {
					seats = append(seats, trustee)
				}
			}
		}
	}
	return seats
}

// checkTrustee refuses a person whom no quorum names. Trustees call every second,
// so the directory is read again only for a stranger.
func (s *service) checkTrustee(p person) error {
	if len(seatsOf(s.lastTrust.Load(), p)) == 0 && len(seatsOf(s.trust(), p)) == 0 {
		return errNoTrustee(p, "any quorum")
	}
	return nil
}
