package merklelog

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A Digest identifies the group signature that a case is about.
type Digest [sha256.Size]byte

// Subject returns the salted digest of a group signature and all that it signs.
func Subject(salt Salt, group aee.GroupID, epoch aee.Epoch, event, message, signature []byte) Digest {
	return sha256.Sum256(hashinput.Frame("log-subject", salt[:], group[:], hashinput.U32(uint32(epoch)), event, message, signature))
}

// A Salt hides what a case's entries commit to. An auditor could otherwise try
// every vehicle ID, or every signature heard on the air. The salt travels in
// the evidence and never in the log.
type Salt [32]byte

// NewSalt returns a random salt, for one case.
func NewSalt() Salt {
	var s Salt
	rand.Read(s[:])
	return s
}

// A Commitment binds a log entry to a vehicle without naming it.
type Commitment [sha256.Size]byte

// Commit returns the commitment to a vehicle.
func Commit(salt Salt, vehicle aee.VehicleID) Commitment {
	return sha256.Sum256(hashinput.Frame("log-vehicle", salt[:], []byte(vehicle.String())))
}

// MarshalText returns the digest in hex.
func (d Digest) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, d[:]), nil }

// UnmarshalText reads a digest in hex.
func (d *Digest) UnmarshalText(digits []byte) error {
	b, err := hex.AppendDecode(nil, digits)
	if err != nil || len(b) != len(d) {
		return errors.New("not 64 hex digits")
	}
	*d = Digest(b)
	return nil
}

// MarshalText returns the commitment in hex.
func (c Commitment) MarshalText() ([]byte, error) { return Digest(c).MarshalText() }

// UnmarshalText reads a commitment in hex.
func (c *Commitment) UnmarshalText(digits []byte) error { return (*Digest)(c).UnmarshalText(digits) }
