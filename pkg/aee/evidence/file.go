// Package evidence writes the file that ties a signature to a vehicle, and
// judges such a file offline against a trust directory.
package evidence

import (
	"time"

	"github.com/aee-v2x/aee/pkg/aee"
)

// Limits of an evidence file.
const (
	MaxSize          = 32 << 20 // bytes, as saved
	MaxEventMessages = 20_000
)

// A File is what an evidence file claims. None of it is verified.
type File struct {
	Group         *aee.Group
	Epoch         aee.Epoch
	Event         []byte // the event's name
	Message       []byte // what the group signature signs
	Signature     []byte // the group signature
	Vehicle       aee.VehicleID
	JoinRequest   []byte
	Proof         []byte // the opener's tracing proof, if a single key opened
	EventMessages []EventMessage
	Device        DeviceSignature
	Log           *LogProof // nil if the opening is not logged

	QuorumProof *QuorumProof // in place of Proof, if a quorum opened
}

// An EventMessage is a message with its event signature.
type EventMessage struct {
	Message   []byte
	Signature []byte
}

// A DeviceSignature is how the vehicle's device key asked for credentials on
// the member key.
type DeviceSignature struct {
	Chain                 [][]byte // DER certificates, leaf first
	Time                  time.Time
	FirstEpoch, LastEpoch aee.Epoch
	Signature             []byte
}

// A QuorumProof is the trustees' shares, and the order under which they gave
// them. It needs a [LogProof] beside it, whose checkpoint names the order's log.
type QuorumProof struct {
	Quorum   *aee.Quorum
	Exponent aee.Exponent // from the vehicle's row
	Shares   [][]byte     // as many as the threshold, by rising index

	Filing    string   // the case's filing entry, exactly as logged
	Salt      [32]byte // opens the filing's subject
	Approvals []SignedApproval
}

// A SignedApproval is an approver's signature on an order.
type SignedApproval struct {
	Chain     [][]byte // DER certificates, leaf first
	Time      time.Time
	Signature []byte
}
