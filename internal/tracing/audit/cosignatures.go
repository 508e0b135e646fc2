package audit

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	maxCosigned = 1024 // heads of one log
	// clockSkew is how far a trustee's clock may be ahead of the auditor's.
	clockSkew = 5 * time.Minute
)

// A Cosignature is a trustee's word that until Time it gave shares only for
// cases that are approved in Head.
type Cosignature struct {
	Quorum  aee.QuorumID
	Trustee string
	Time    time.Time
	Head    merklelog.Checkpoint
	Signed  []byte
}

// gatherCosignatures verifies those that the source has for a log.
func (a *auditor) gatherCosignatures(ctx context.Context, origin string) error {
	if len(a.Quorums) == 0 {
		return nil
	}
	notes, err := a.source.Cosignatures(ctx, origin)
	if err != nil {
		return err
	}
	if len(notes) > maxCosigned {
		return fmt.Errorf("the opener serves %d cosigned checkpoints, and the limit is %d", len(notes), maxCosigned)
	}
	for _, signed := range notes {
		if err := a.takeCosigned(signed); err != nil {
			return fmt.Errorf("the opener serves a false cosigned %w", err)
		}
	}
	return nil
}

func (a *auditor) takeCosigned(signed []byte) error {
	head, err := merklelog.OpenCheckpoint(signed, a.Keys)
	if err != nil {
		return err
	}
	known := false
	for _, quorum := range a.Quorums {
		for _, trustee := range quorum.Trustees() {
			at, err := merklelog.CosignedAt(signed, trustee.Name, trustee.Key[:])
			if errors.Is(err, merklelog.ErrNotCosigned) {
				continue
			}
			if err != nil {
				return err
			}
			known = true
			a.report.Cosignatures = append(a.report.Cosignatures, Cosignature{quorum.ID(), trustee.Name, at, head, signed})
		}
	}
	if !known {
		a.Others = append(slices.Clip(a.Others), head)
		a.report.Warnings = append(a.report.Warnings, fmt.Sprintf(
			"a checkpoint of %d entries is cosigned by nobody in quorums.pem; if there is a newer quorum, get that file again", head.Tree.N))
	}
	return nil
}

// An Assurance says how far the trustees of one quorum vouch for the log.
//
// An opening that is hidden from the auditor takes t trustees on another branch,
// and any t include one of n − t + 1 who cosigned this one.
type Assurance struct {
	Quorum   string `json:"quorum"`
	Trustees int    `json:"trustees"`
	Needed   int    `json:"needed"` // n − t + 1
	// Split means that the key once stood in one file, whose copies need no trustee.
	Split    bool       `json:"split"`
	Cosigned []Cosigner `json:"cosigned"` // newest first
	// Until is the time up to which nothing was hidden, unless one of the
	// first Needed lied. It is zero if too few have cosigned.
	Until time.Time `json:"nothing_hidden_until,omitzero"`
	// Ahead are the trustees whose cosignatures are dated in the future, and do not count.
	Ahead []string `json:"dated_ahead,omitzero"`
}

// A Cosigner is a trustee's latest cosignature on a head that the log holds.
type Cosigner struct {
	Trustee string    `json:"trustee"`
	Time    time.Time `json:"time"`
	Origin  string    `json:"origin"`
	Entries int64     `json:"entries"`
}

// Assurance weighs the cosignatures of one of the [Config]'s quorums.
func (r *Report) Assurance(quorum *aee.Quorum, now time.Time) Assurance {
	n := len(quorum.Trustees())
	a := Assurance{Quorum: quorum.String(), Trustees: n, Needed: n - quorum.Threshold() + 1, Split: quorum.WasSplit(), Cosigned: []Cosigner{}}
	for _, c := range slices.SortedStableFunc(slices.Values(r.Cosignatures), func(a, b Cosignature) int { return b.Time.Compare(a.Time) }) {
		switch {
		case c.Quorum != quorum.ID() || !r.Holds(c.Head):
		case c.Time.After(now.Add(clockSkew)):
			a.Ahead = append(a.Ahead, fmt.Sprintf("%s at %s", c.Trustee, text.Time(c.Time)))
		case !slices.ContainsFunc(a.Cosigned, func(newer Cosigner) bool { return newer.Trustee == c.Trustee }):
			a.Cosigned = append(a.Cosigned, Cosigner{c.Trustee, c.Time, c.Head.Origin, c.Head.Tree.N})
		}
	}
	if len(a.Cosigned) >= a.Needed {
		a.Until = a.Cosigned[a.Needed-1].Time
	}
	return a
}
