package obu

import (
	"crypto/sha256"
	"encoding/binary"
	"sync"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A Pseudonym is all that identifies a vehicle during one event. Its parts
// change together, and any other identifier in the radio stack or the payload
// must change with them, or it links the vehicle's events.
type Pseudonym struct {
	Token aee.Token
	// LinkID is a locally administered unicast MAC address. A radio with
	// 24-bit IDs takes its last three bytes.
	LinkID [6]byte
	// StationID is for the payload: ETSI's station ID, or SAE's temporary ID.
	StationID uint32
}

// PseudonymOf returns the IDs that go with a token. They survive a restart, and
// tell an observer nothing that the token does not. A receiver can hold a
// payload's station ID to them, so that one vehicle cannot pass for many.
func PseudonymOf(token aee.Token) Pseudonym {
	sum := sha256.Sum256(hashinput.Frame("pseudonym", token[:]))
	p := Pseudonym{Token: token, LinkID: [6]byte(sum[:6]), StationID: binary.BigEndian.Uint32(sum[6:])}
	p.LinkID[0] = p.LinkID[0]&^0x01 | 0x02
	return p
}

// IsOwn reports whether the unit itself signed a message that was received: its
// radio's echo, or a copy that someone forwarded. It knows its messages from
// before a restart too.
func (u *Unit) IsOwn(m Message) bool {
	scope, err := m.Event.air.In(u.trust.groups())
	if err != nil {
		return false
	}
	token, ok := u.tokenIn(scope)
	return ok && token == m.Token
}

const maxOwnTokens = 512

// ownTokens keeps the unit's tokens, each of which costs a hash to the curve and
// a power.
type ownTokens struct {
	mu      sync.Mutex
	byScope map[air.Scope]aee.Token
}

// tokenIn returns the unit's token in an event, if it has a credential for it.
func (u *Unit) tokenIn(scope air.Scope) (aee.Token, bool) {
	u.own.mu.Lock()
	defer u.own.mu.Unlock()
	if token, ok := u.own.byScope[scope]; ok {
		return token, true
	}
	c := u.keys.Load().credential(scope.Group.ID(), scope.Epoch)
	if c == nil {
		return aee.Token{}, false
	}
	signer, err := c.signer(scope)
	if err != nil {
		return aee.Token{}, false
	}
	if len(u.own.byScope)%maxOwnTokens == 0 {
		u.own.byScope = map[air.Scope]aee.Token{}
	}
	u.own.byScope[scope] = signer.Token()
	return signer.Token(), true
}
