package opener

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"time"

	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// A cosignature is a trustee's latest on one log.
type cosignature struct {
	trustee    person
	key        [ed25519.PublicKeySize]byte
	checkpoint []byte
	received   time.Time
}

// takeCosignature keeps a cosigned checkpoint for auditors. It need not be a head
// of the stored log: one that is not is proof of a fork, which they must see.
func (s *service) takeCosignature(ctx context.Context, trustee person, signed []byte) error {
	dir := s.trust()
	seats := seatsOf(dir, trustee)
	if len(seats) == 0 {
		return errNoTrustee(trustee, "any quorum")
	}
	head, err := merklelog.OpenCheckpoint(signed, dir.LogKeys())
	if err != nil {
		return errCosignature("%v", err)
	}
	// Else one trustee could pass off a spoilt line as another's.
	if lines := signed[bytes.LastIndex(signed, []byte("\n\n"))+2:]; bytes.Count(lines, []byte("\n")) != 2 {
		return errCosignature("the checkpoint must have two signatures, the log's and your own")
	}
	for _, seat := range seats {
		switch _, err := merklelog.CosignedAt(signed, seat.Name, seat.Key[:]); {
		case err == nil:
			return s.store.saveCosignature(ctx, head.Origin, cosignature{trustee, seat.Key, signed, s.store.now()})
		case !errors.Is(err, merklelog.ErrNotCosigned):
			return errCosignature("%v", err)
		}
	}
	return errCosignature("the checkpoint has no cosignature under a key that a quorum lists for %s", trustee)
}
