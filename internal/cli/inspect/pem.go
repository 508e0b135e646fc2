package inspect

import (
	"encoding/hex"
	"encoding/pem"
	"fmt"
	"strings"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/enrolment/relay"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/unitstore"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/tracing/ceremony"
	"github.com/aee-v2x/aee/pkg/aee"
)

// maxBlocks bounds the work on one file. The largest real bundles have a few hundred.
const maxBlocks = 1000

func pemBlocks(data []byte) ([]Item, error) {
	if len(data) > mtls.MaxCRLSize {
		return nil, fmt.Errorf("larger than any PEM file of AEE's, at over %d MiB", mtls.MaxCRLSize>>20)
	}
	blocks, err := keyfile.Blocks(data)
	if err != nil {
		return nil, err
	}
	if len(blocks) > maxBlocks {
		return nil, fmt.Errorf("%d PEM blocks are too many to show; the limit is %d", len(blocks), maxBlocks)
	}
	var items []Item
	for i, block := range blocks {
		found, err := pemBlock(block)
		if err != nil {
			return nil, fmt.Errorf("block %d: %w", i+1, err)
		}
		items = append(items, found...)
	}
	return items, nil
}

func pemBlock(block *pem.Block) ([]Item, error) {
	alone := pem.EncodeToMemory(block)
	switch block.Type {
	case "AEE GROUP":
		return one(Group)(aee.ParseGroup(block.Bytes))
	case "AEE ISSUER PUBLIC KEY":
		return one(key[*aee.IssuerPublicKey]("Issuer public key"))(aee.ParseIssuerPublicKey(block.Bytes))
	case "AEE OPENER PUBLIC KEY":
		return one(key[*aee.OpenerPublicKey]("Opener public key"))(aee.ParseOpenerPublicKey(block.Bytes))
	case "AEE ISSUER PRIVATE KEY":
		return one(key[*aee.IssuerKey]("Issuer private key (secret)"))(aee.ParseIssuerKey(block.Bytes))
	case "AEE OPENER PRIVATE KEY":
		return one(key[*aee.OpenerKey]("Opener private key (secret)"))(aee.ParseOpenerKey(block.Bytes))
	case "AEE MEMBER PRIVATE KEY":
		return one(key[*aee.MemberKey]("Member private key (secret)"))(aee.ParseMemberKey(block.Bytes))
	case "AEE QUORUM":
		return one(Quorum)(aee.ParseQuorum(block.Bytes))
	case "AEE TRUSTEE SHARE":
		return one(trusteeKey)(aee.ParseKeyShare(block.Bytes))
	case string(ceremony.KindCeremonyKey):
		return []Item{item("Ceremony key (secret)", "note", "it decrypts this trustee's part of the deals, and `aee quorum accept` destroys it")}, nil
	case string(ceremony.KindCard), string(ceremony.KindRoster), string(ceremony.KindDeal), string(ceremony.KindConfirmation),
		string(ceremony.KindDrill), string(ceremony.KindAnswer):
		return ceremonyFile(block)
	case relay.RequestType:
		return each(enrolmentRequest)(relay.ParseRequests(alone))
	case relay.ResponseType:
		return each(enrolmentResponse)(relay.ParseResponses(alone))
	case unitstore.PlainType:
		return store(alone)
	case unitstore.EncryptedType:
		return []Item{item("Encrypted file of an on-board store", "note", "`aee obu status` reads it, given its key")}, nil
	case "CERTIFICATE", "X509 CRL":
		return der(block.Bytes)
	case "PRIVATE KEY", "EC PRIVATE KEY", "RSA PRIVATE KEY":
		return privateKey(alone)
	default:
		return []Item{item("PEM block that AEE does not use", "type", text.Quote(block.Type))}, nil
	}
}

// each describes what a parser returned, unless it failed.
func each[T any](describe func(T) Item) func([]T, error) ([]Item, error) {
	return func(values []T, err error) ([]Item, error) {
		if err != nil {
			return nil, err
		}
		items := make([]Item, len(values))
		for i, value := range values {
			items[i] = describe(value)
		}
		return items, nil
	}
}

func one[T any](describe func(T) Item) func(T, error) ([]Item, error) {
	return func(value T, err error) ([]Item, error) { return each(describe)([]T{value}, err) }
}

// key describes a key of the scheme, which prints as its fingerprint.
func key[T fmt.Stringer](kind string) func(T) Item {
	return func(k T) Item { return item(kind, "fingerprint", k.String()) }
}

// Group describes a group.
func Group(g *aee.Group) Item {
	s := g.Schedule()
	return item("Group", "fingerprint", g.ID().String(), "issuer key", g.IssuerKey().String(), "opener key", g.OpenerKey().String(),
		"start", cli.Time(s.Start), "epoch", s.Epoch.String(), "slot", s.Slot.String())
}

func enrolmentRequest(r *aeev1.EnrolRequest) Item {
	signature := r.GetDeviceSignature()
	return item("Enrolment request", "vehicle", r.GetVehicleId(), "group", hex.EncodeToString(r.GetGroupId()),
		"signed", cli.Time(signature.GetTime().AsTime()), "epochs", fmt.Sprintf("%d to %d", signature.GetFirstEpoch(), signature.GetLastEpoch()),
		"device certified by", issuerOf(signature.GetChain()))
}

func enrolmentResponse(r *aeev1.EnrolResponse) Item {
	return item("Enrolment response (secret)", "vehicle", r.GetVehicleId(), "group", hex.EncodeToString(r.GetGroupId()), "epochs", epochsOf(r.GetCredentials()))
}

func store(data []byte) ([]Item, error) {
	if used, ok := unitstore.PeekUsed(data); ok {
		return []Item{item("Slots that a unit has used", "spans", fmt.Sprint(len(used.Spans)), "last sent", cli.Time(time.UnixMilli(used.Last)))}, nil
	}
	keys, hellos, err := unitstore.Peek(data)
	if err == nil && len(keys.Keys) == 0 {
		return []Item{item("Precomputed hellos", "count", fmt.Sprint(len(hellos)))}, nil
	}
	return each(func(k unitstore.Key) Item {
		return item("Member key with its credentials (secret)", "vehicle", k.Vehicle.String(), "group", hex.EncodeToString(k.Group), "epochs", epochsOf(k.Credentials))
	})(keys.Keys, err)
}

func epochsOf(credentials [][]byte) string {
	const shown = 64
	var epochs []string
	for _, raw := range credentials[:min(len(credentials), shown)] {
		if credential, err := aee.ParseCredential(raw); err != nil {
			epochs = append(epochs, "damaged")
		} else {
			epochs = append(epochs, fmt.Sprint(credential.Epoch()))
		}
	}
	switch {
	case len(credentials) == 0:
		return "none"
	case len(credentials) > shown:
		epochs = append(epochs, fmt.Sprintf("and %d more", len(credentials)-shown))
	}
	return strings.Join(epochs, ", ")
}
