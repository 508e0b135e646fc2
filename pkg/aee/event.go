package aee

import (
	"encoding/hex"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/curve/reference"
	"github.com/aee-v2x/aee/internal/curve/vartime"
)

// An Event is a name within an epoch: the scope in which a member has one
// token. It holds the event's tables, so make it once and keep it.
type Event struct {
	group *Group
	epoch Epoch
	name  []byte
	g1    vartime.G1

	base          *vartime.Base // H, for verifying
	secretSide    consttime.G1
	signing       atomic.Pointer[consttime.G1Table]
	referenceMark //nolint:unused // package reference reaches it by a promoted method
}

// referenceMark gives the embedded field a name that is not exported.
type referenceMark = reference.Mark //nolint:unused // as above

// Event returns the event with this name, of 1 to [MaxEventNameSize] bytes.
func (g *Group) Event(epoch Epoch, name []byte) (*Event, error) {
	if g.isZero() {
		return nil, errZero
	}
	if len(name) == 0 || len(name) > MaxEventNameSize {
		return nil, malformed("event name", fmt.Errorf("%d bytes, not 1 to %d", len(name), MaxEventNameSize))
	}
	H := hashToPoint("event", g.id[:], hashinput.U32(epoch), name)
	return &Event{
		group: g, epoch: epoch, name: slices.Clone(name), g1: g.g1(epoch).G1,
		base: vartime.NewBase(H.Often()), secretSide: H.secretSide(),
	}, nil
}

func (e *Event) isZero() bool { return e == nil || e.group == nil }

// path returns the arithmetic that verifies in this event.
func (e *Event) path() vartime.Path {
	if reference.InUse(e) {
		return vartime.Reference
	}
	return vartime.Fastest()
}

// Group returns the event's group.
func (e *Event) Group() *Group { return e.group }

// Epoch returns the event's epoch.
func (e *Event) Epoch() Epoch { return e.epoch }

// Name returns the event's name.
func (e *Event) Name() []byte { return slices.Clone(e.name) }

// scope appends the inputs that bind a hash to this event, and then the parts.
func (e *Event) scope(parts ...[]byte) [][]byte {
	return append([][]byte{e.group.id[:], hashinput.U32(e.epoch), e.name}, parts...)
}

// A Token is T = H^y, a member's pseudonym in one event.
type Token [pointSize]byte

// String returns the token in hex.
func (t Token) String() string { return hex.EncodeToString(t[:]) }

// A Signer signs for one member in one event.
type Signer struct {
	member *Member
	event  *Event
	token  Token
}

// Signer returns the member's signer for an event of its group and epoch.
func (m *Member) Signer(e *Event) (*Signer, error) {
	if m == nil || m.group == nil || e.isZero() {
		return nil, errZero
	}
	if e.group.id != m.group.id || e.epoch != m.credential.epoch {
		return nil, misuse("the event is not in the credential's group and epoch")
	}
	return &Signer{m, e, e.secretPower(m.y())}, nil
}

func (s *Signer) isZero() bool { return s == nil || s.member == nil }

// Token returns the token under which the signer appears.
func (s *Signer) Token() Token { return s.token }

// A Sender is a verified group signature: some member of the group, known by its
// token. It verifies that member's event signatures, and the opener can name it.
// Only [Event.Verify] and [VerifyGroupBatch] make one.
type Sender struct {
	event     *Event
	token     Token
	base      *vartime.Base // T
	signature *GroupSignature
	message   []byte
	confirmed func() (*groupSignatureFields, error) // see [Sender.confirm]
}

func (s *Sender) isZero() bool { return s == nil || s.event == nil }

// Token returns the sender's pseudonym in its event.
func (s *Sender) Token() Token { return s.token }

// Event returns the event in which the signature verified.
func (s *Sender) Event() *Event { return s.event }

// Signature returns the group signature that verified.
func (s *Sender) Signature() *GroupSignature { return s.signature }

// Message returns the message of that group signature.
func (s *Sender) Message() []byte { return slices.Clone(s.message) }

// Link reports whether one member made both signatures in one event. Across
// events it is always false, whoever signed.
func Link(a, b *Sender) bool {
	return !a.isZero() && !b.isZero() && a.event.base.Equal(b.event.base.G1) && a.token == b.token
}
