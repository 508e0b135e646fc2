package air

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/aee-v2x/aee/pkg/aee"
)

// Limits of a roadside unit's certificate chain.
const (
	MaxChain       = 4
	MaxCertificate = 4096
)

// An Announcement is a roadside unit's signed word that an event is on.
type Announcement struct {
	Event     Event
	Chain     [][]byte // DER, leaf first
	Signature []byte
	Message   Message
}

// ParseAnnouncement splits an announcement. The result refers to data.
func ParseAnnouncement(data []byte) (Announcement, error) {
	c, err := open(data, KindAnnouncement)
	if err != nil {
		return Announcement{}, err
	}
	a := Announcement{Event: c.event()}
	n := c.number(1)
	if n == 0 || n > MaxChain {
		return Announcement{}, ErrMalformed
	}
	for range n {
		der := c.prefixed(2)
		c.bad = c.bad || len(der) > MaxCertificate
		a.Chain = append(a.Chain, der)
	}
	a.Signature = c.prefixed(2)
	a.Message = c.message()
	if !c.done() {
		return Announcement{}, ErrMalformed
	}
	return a, nil
}

// Bytes encodes a.
func (a Announcement) Bytes() []byte {
	data := append(begin(KindAnnouncement, a.Event), byte(len(a.Chain)))
	for _, der := range a.Chain {
		data = appendPrefixed(data, der)
	}
	return append(appendPrefixed(data, a.Signature), a.Message...)
}

// Signed returns what the roadside unit's key signs.
func (a Announcement) Signed(s Scope) []byte { return s.Bind("announcement", a.Chain[0], a.Message) }

// A Command is a roadside unit's signed message to one token.
type Command struct {
	Tag       Tag // of the event
	To        aee.Token
	Signature []byte
	Message   Message
}

// ParseCommand splits a command. The result refers to data.
func ParseCommand(data []byte) (Command, error) {
	c, err := open(data, KindCommand)
	if err != nil {
		return Command{}, err
	}
	var cmd Command
	copy(cmd.Tag[:], c.take(len(cmd.Tag)))
	copy(cmd.To[:], c.take(len(cmd.To)))
	cmd.Signature = c.prefixed(2)
	cmd.Message = c.message()
	if !c.done() {
		return Command{}, ErrMalformed
	}
	return cmd, nil
}

// Bytes encodes c.
func (c Command) Bytes() []byte {
	data := slices.Concat([]byte{byte(KindCommand)}, c.Tag[:], c.To[:])
	return append(appendPrefixed(data, c.Signature), c.Message...)
}

// Signed returns what the roadside unit's key signs.
func (c Command) Signed(s Scope) []byte { return s.Bind("command", c.To[:], c.Message) }

// An Invitation is a vehicle's call to others to join an event.
type Invitation struct {
	Event          Event
	GroupSignature []byte
	Message        Message
}

// ParseInvitation splits an invitation. The result refers to data.
func ParseInvitation(data []byte) (Invitation, error) {
	c, err := open(data, KindInvitation)
	if err != nil {
		return Invitation{}, err
	}
	i := Invitation{Event: c.event(), GroupSignature: c.take(GroupSignatureSize), Message: c.message()}
	if !c.done() {
		return Invitation{}, ErrMalformed
	}
	return i, nil
}

// Bytes encodes i.
func (i Invitation) Bytes() []byte {
	return slices.Concat(begin(KindInvitation, i.Event), i.GroupSignature, i.Message)
}

// Signed returns the message of the group signature. It is never empty, so an
// invitation and a hello cannot stand in for each other, and it is a hash so
// that the longest payload still fits.
func (i Invitation) Signed(s Scope) []byte {
	sum := sha256.Sum256(s.Bind("invitation", i.Message))
	return sum[:]
}

func open(data []byte, kind Kind) (cursor, error) {
	switch {
	case len(data) == 0:
		return cursor{}, ErrMalformed
	case Kind(data[0]) != kind:
		return cursor{}, ErrKind
	}
	return cursor{rest: data[1:]}, nil
}

func begin(kind Kind, e Event) []byte {
	name := e.Name()
	return append([]byte{byte(kind), byte(len(name))}, name...)
}

func appendPrefixed(data, field []byte) []byte {
	return append(binary.BigEndian.AppendUint16(data, uint16(len(field))), field...)
}
