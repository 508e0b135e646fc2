// Package enrol gets a unit its credentials from the issuer: over gRPC with a
// [Client], or by files that a registrar relays, with [Request] and [Import].
// Joining and renewing are the same request.
package enrol

import (
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"slices"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/enrolment/relay"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/pkcs"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// epochsAsked is generous: the issuer cuts the range to what it allows.
const epochsAsked = 64

// A Device is the identity that the manufacturer gave a unit.
type Device struct {
	// Key is an ECDSA, Ed25519 or RSA key. It only ever signs, so it can stay
	// in a TPM or secure element, and this package's calls to it never overlap.
	// It is asked for SHA-256 and a 32-byte salt. If it refuses, it is asked for
	// its curve's own hash or [crypto/rsa.PSSSaltLengthAuto], which an issuer
	// takes only with --extended-devices.
	Key crypto.Signer
	// Chain is the key's certificate, then any intermediates.
	Chain []*x509.Certificate
}

// LoadDevice reads a device identity from PEM, DER or PKCS#12 files. With no
// keyFile, the key is in certFile. The passphrase of an encrypted file is the
// first line of the file that the variable AEE_PASSPHRASE_FILE names.
func LoadDevice(certFile, keyFile string) (Device, error) {
	chain, key, err := keyfile.Pair(pkcs.Read, certFile, keyFile)
	if err != nil {
		return Device{}, err
	}
	if _, err := device.ParseChain(keyfile.DER(chain)); err != nil {
		return Device{}, fmt.Errorf("%s: %w", certFile, err)
	}
	return Device{Key: key, Chain: chain}, nil
}

func (d Device) vehicle() (aee.VehicleID, error) {
	if d.Key == nil || len(d.Chain) == 0 || slices.Contains(d.Chain, nil) {
		return aee.VehicleID{}, errors.New("the device needs a key and its certificate")
	}
	return device.VehicleID(d.Chain[0])
}

// Request returns a request file for a unit that has no connection. A registrar
// has seven days to turn it into a response file, with `aee vehicle relay`.
func Request(u *obu.Unit, d Device) ([]byte, error) {
	groups, err := groupsAhead(u, d)
	if err != nil {
		return nil, err
	}
	var requests []*aeev1.EnrolRequest
	for _, g := range groups {
		request, err := newRequest(context.Background(), u, d, g)
		if err != nil {
			return nil, err
		}
		requests = append(requests, request)
	}
	return relay.MarshalRequests(requests...)
}

// Import checks and stores the credentials in a response file. Importing one
// again is harmless.
func Import(u *obu.Unit, response []byte) error {
	responses, err := relay.ParseResponses(response)
	if err != nil {
		return err
	}
	vehicle := u.Status().Vehicle
	for _, r := range responses {
		if r.GetVehicleId() != vehicle.String() {
			return fmt.Errorf("the response is for vehicle %s, and this store made no request for it", text.Quote(r.GetVehicleId()))
		}
		if err := install(u, r); err != nil {
			return err
		}
	}
	return nil
}

// groupsAhead returns the group in force, if there is one, and those to come.
func groupsAhead(u *obu.Unit, d Device) ([]*aee.Group, error) {
	if _, err := d.vehicle(); err != nil {
		return nil, err
	}
	now := u.Now()
	if from := d.Chain[0].NotBefore; now.Before(from) {
		return nil, fmt.Errorf("%w: it reads %s, and the device certificate dates from %s", obu.ErrClock, text.Time(now), text.Time(from))
	}
	groups := u.Trust().Directory().Groups().All()
	for len(groups) > 1 && !groups[1].Schedule().Start.After(now) {
		groups = groups[1:]
	}
	return groups, nil
}

func newRequest(ctx context.Context, u *obu.Unit, d Device, g *aee.Group) (*aeev1.EnrolRequest, error) {
	vehicle, err := d.vehicle()
	if err != nil {
		return nil, err
	}
	now := u.Now()
	var first aee.Epoch
	if !now.Before(g.Schedule().Start) {
		if first, err = g.EpochAt(now); err != nil {
			return nil, fmt.Errorf("%w: %w", obu.ErrClock, err)
		}
	}
	last := first + min(epochsAsked-1, math.MaxUint32-first)
	join, err := u.JoinRequest(g.ID(), vehicle, first, last)
	if err != nil {
		return nil, err
	}
	signature, err := device.Sign(d.serialKey(ctx), d.Chain, join, now, first, last)
	if err != nil {
		return nil, fmt.Errorf("%w the request: %w", ErrDeviceKey, err)
	}
	if _, err := signature.VerifyLeaf(join); err != nil {
		return nil, fmt.Errorf("%w the request: its signature does not verify under its certificate; check that it is that certificate's key, and gives ECDSA in DER or RSA as PSS", ErrDeviceKey)
	}
	id := g.ID()
	return &aeev1.EnrolRequest{
		GroupId: id[:], VehicleId: vehicle.String(), JoinRequest: join.Bytes(),
		DeviceSignature: &aeev1.DeviceSignature{
			Chain: signature.DER(), Time: timestamppb.New(signature.Time),
			FirstEpoch: uint32(first), LastEpoch: uint32(last), Signature: signature.Value,
		},
	}, nil
}

func install(u *obu.Unit, r *aeev1.EnrolResponse) error {
	if len(r.GetGroupId()) != len(aee.GroupID{}) || len(r.GetCredentials()) > epochsAsked {
		return errors.New("the issuer's response is malformed")
	}
	var credentials []*aee.Credential
	for _, b := range r.GetCredentials() {
		c, err := aee.ParseCredential(b)
		if err != nil {
			return fmt.Errorf("the issuer's response: %w", err)
		}
		credentials = append(credentials, c)
	}
	return u.Install(aee.GroupID(r.GetGroupId()), credentials...)
}
