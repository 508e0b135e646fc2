package aee

import (
	"encoding/pem"
	"errors"
	"fmt"

	"github.com/aee-v2x/aee/internal/input/text"
)

// A PEMObject is a value that has a PEM form.
type PEMObject interface {
	*Group | *IssuerPublicKey | *OpenerPublicKey | *IssuerKey | *OpenerKey | *MemberKey
	Bytes() []byte
	pemType() string
}

// A pemValue is a [PEMObject], a quorum or a key share. The public constraint
// cannot grow, since a program may have repeated its list of types.
type pemValue interface {
	Bytes() []byte
	pemType() string
}

func (*Group) pemType() string           { return "AEE GROUP" }
func (*IssuerPublicKey) pemType() string { return "AEE ISSUER PUBLIC KEY" }
func (*OpenerPublicKey) pemType() string { return "AEE OPENER PUBLIC KEY" }
func (*IssuerKey) pemType() string       { return "AEE ISSUER PRIVATE KEY" }
func (*OpenerKey) pemType() string       { return "AEE OPENER PRIVATE KEY" }
func (*MemberKey) pemType() string       { return "AEE MEMBER PRIVATE KEY" }
func (*Quorum) pemType() string          { return "AEE QUORUM" }
func (*KeyShare) pemType() string        { return "AEE TRUSTEE SHARE" }

// MarshalPEM returns v as one PEM block. A private key is not encrypted. It
// panics on a zero key or group, rather than let an empty block pass for a key.
func MarshalPEM[T PEMObject](v T) []byte { return marshalPEM(v) }

// MarshalPEM returns the quorum as one PEM block.
func (q *Quorum) MarshalPEM() []byte { return marshalPEM(q) }

// MarshalPEM returns the key as one PEM block, not encrypted.
func (k *KeyShare) MarshalPEM() []byte { return marshalPEM(k) }

func marshalPEM(v pemValue) []byte {
	if len(v.Bytes()) == 0 {
		panic(errZero)
	}
	return pem.EncodeToMemory(&pem.Block{Type: v.pemType(), Bytes: v.Bytes()})
}

// ParsePEM decodes a file that holds exactly one T. It reads the file as
// Windows saves it, too.
func ParsePEM[T PEMObject](data []byte) (T, error) { return parseOnePEM[T](data) }

// ParseKeySharePEM is [ParsePEM] for a key share.
func ParseKeySharePEM(data []byte) (*KeyShare, error) { return parseOnePEM[*KeyShare](data) }

// ParseQuorumsPEM decodes a file of one or more quorums, in the file's order.
func ParseQuorumsPEM(data []byte) ([]*Quorum, error) { return parsePEM[*Quorum](data) }

func parseOnePEM[T pemValue](data []byte) (none T, err error) {
	all, err := parsePEM[T](data)
	if err != nil {
		return none, err
	}
	if len(all) > 1 {
		return none, malformed("PEM", fmt.Errorf("%d blocks of %s where one is needed", len(all), all[0].pemType()))
	}
	return all[0], nil
}

// ParseGroupsPEM decodes a file of one or more groups, as [NewGroups] takes them.
func ParseGroupsPEM(data []byte) (*Groups, error) {
	all, err := parsePEM[*Group](data)
	if err != nil {
		return nil, err
	}
	return NewGroups(all...)
}

func parsePEM[T pemValue](data []byte) ([]T, error) {
	blocks, err := text.DecodePEM(data)
	if err != nil {
		return nil, malformed("PEM", err)
	}
	if len(blocks) > maxGroups {
		return nil, malformed("PEM", fmt.Errorf("%d blocks, where the limit is %d", len(blocks), maxGroups))
	}
	all := make([]T, len(blocks))
	for i, block := range blocks {
		if want := all[i].pemType(); block.Type != want {
			return nil, malformed("PEM", fmt.Errorf("found %s where %q is needed", text.Quote(block.Type), want))
		}
		if len(block.Headers) > 0 {
			return nil, malformed("PEM", errors.New("the block has headers; an encrypted key must be decrypted first"))
		}
		if err := parseInto(&all[i], block.Bytes); err != nil {
			return nil, err
		}
	}
	return all, nil
}

func parseInto[T pemValue](v *T, b []byte) (err error) {
	switch v := any(v).(type) {
	case **Group:
		*v, err = ParseGroup(b)
	case **IssuerPublicKey:
		*v, err = ParseIssuerPublicKey(b)
	case **OpenerPublicKey:
		*v, err = ParseOpenerPublicKey(b)
	case **IssuerKey:
		*v, err = ParseIssuerKey(b)
	case **OpenerKey:
		*v, err = ParseOpenerKey(b)
	case **MemberKey:
		*v, err = ParseMemberKey(b)
	case **Quorum:
		*v, err = ParseQuorum(b)
	case **KeyShare:
		*v, err = ParseKeyShare(b)
	}
	return err
}
