package sharing

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/curve/consttime"
	"github.com/aee-v2x/aee/internal/curve/vartime"
)

const version = 1

var errCutShort = errors.New("it is cut short")

// A Quorum is the fields of a quorum's encoding, which the ceremony writes and
// package aee reads.
type Quorum struct {
	Split       bool
	Commitments Commitments
	Members     []Member
}

// A Member is a trustee as a quorum names it.
type Member struct {
	Name string
	Key  [ed25519.PublicKeySize]byte
}

// isNamePart needs no regular expression, which every vehicle would compile at its start.
func isNamePart(s string) bool {
	return len(s) >= 1 && len(s) <= 127 && strings.Trim(s, "abcdefghijklmnopqrstuvwxyz0123456789._@-") == ""
}

// CheckName reports why a trustee cannot have this name.
func CheckName(name string) error {
	if domain, own, _ := strings.Cut(name, "/"); !isNamePart(domain) || !isNamePart(own) {
		return errors.New("a trustee's name is DOMAIN/NAME, each of 1 to 127 lower-case letters, digits and ._@-")
	}
	return nil
}

// CheckMembers reports why these trustees cannot make a quorum of t.
func CheckMembers(t int, members []Member) error {
	if n := len(members); t < 2 || t > n || n > MaxTrustees {
		return fmt.Errorf("%d of %d trustees: the threshold must be from 2 to the number of trustees, who are at most %d", t, n, MaxTrustees)
	}
	for at, member := range members {
		if err := CheckName(member.Name); err != nil {
			return fmt.Errorf("trustee %d: %w", at+1, err)
		}
		for _, earlier := range members[:at] {
			if earlier.Name == member.Name {
				return fmt.Errorf("%s is named twice", member.Name)
			}
			if earlier.Key == member.Key {
				return fmt.Errorf("%s and %s have the same key", earlier.Name, member.Name)
			}
		}
	}
	return nil
}

// Bytes returns 0x01 ‖ u8(split) ‖ u8(t) ‖ u8(n) ‖ C0 ‖ … ‖ C(t−1) ‖ n × (l8(name) ‖ key).
func (q Quorum) Bytes() []byte {
	b := []byte{version, 0, byte(len(q.Commitments)), byte(len(q.Members))}
	if q.Split {
		b[1] = 1
	}
	b = append(b, q.Commitments.Bytes()...)
	for _, member := range q.Members {
		b = slices.Concat(b, []byte{byte(len(member.Name))}, []byte(member.Name), member.Key[:])
	}
	return b
}

// ParseQuorum decodes the result of [Quorum.Bytes].
func ParseQuorum(b []byte) (q Quorum, err error) {
	if len(b) < 4 {
		return q, errCutShort
	}
	if b[0] != version || b[1] > 1 {
		return q, fmt.Errorf("it starts %x, and this version reads only 0100 and 0101", b[:2])
	}
	t, n := int(b[2]), int(b[3])
	if len(b) < 4+t*vartime.G1Size {
		return q, errCutShort
	}
	points, rest := b[4:4+t*vartime.G1Size], b[4+t*vartime.G1Size:]
	for range n {
		if len(rest) == 0 || len(rest) < 1+int(rest[0])+ed25519.PublicKeySize {
			return q, errCutShort
		}
		end := 1 + int(rest[0])
		q.Members = append(q.Members, Member{string(rest[1:end]), [ed25519.PublicKeySize]byte(rest[end:])})
		rest = rest[end+ed25519.PublicKeySize:]
	}
	if len(rest) > 0 {
		return q, fmt.Errorf("%d bytes follow its end", len(rest))
	}
	if err := CheckMembers(t, q.Members); err != nil {
		return q, err
	}
	q.Split = b[1] == 1
	q.Commitments, err = ParseCommitments(points, t)
	return q, err
}

// ParseCommitments decodes exactly t points, none of them the identity.
func ParseCommitments(b []byte, t int) (C Commitments, err error) {
	if len(b) != t*vartime.G1Size {
		return nil, fmt.Errorf("%d bytes of commitments, not %d", len(b), t*vartime.G1Size)
	}
	for encoding := range slices.Chunk(b, vartime.G1Size) {
		point, err := vartime.ParseG1([vartime.G1Size]byte(encoding))
		if err != nil {
			return nil, fmt.Errorf("commitment %d: %w", len(C), err)
		}
		C = append(C, point)
	}
	return C, nil
}

// KeyShareBytes returns 0x01 ‖ u8(i) ‖ ξi ‖ quorum.
func KeyShareBytes(i Index, ξi consttime.Scalar, quorum []byte) []byte {
	secret := ξi.Bytes()
	return slices.Concat([]byte{version, byte(i)}, secret[:], quorum)
}

// ParseKeyShare decodes the result of [KeyShareBytes], all but the quorum.
func ParseKeyShare(b []byte) (i Index, ξi consttime.Scalar, quorum []byte, err error) {
	if len(b) < 2+consttime.ScalarSize {
		return 0, ξi, nil, errCutShort
	}
	if b[0] != version {
		return 0, ξi, nil, fmt.Errorf("its version is not %d", version)
	}
	ξi, err = consttime.ParseScalar([consttime.ScalarSize]byte(b[2:]))
	return Index(b[1]), ξi, b[2+consttime.ScalarSize:], err
}
