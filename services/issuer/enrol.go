package issuer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Join requests become public in evidence, so each use needs a fresh device
// signature. These are how far its time may be from the issuer's.
const (
	directTolerance  = 5 * time.Minute
	relayedTolerance = 7 * 24 * time.Hour
)

// enrolRequest is an enrolment request that is decoded but not yet verified.
type enrolRequest struct {
	group       aee.GroupID
	vehicle     aee.VehicleID
	joinRequest []byte
	signature   *device.Signature
}

// verifiedRequest is a request whose proof and signature hold.
type verifiedRequest struct {
	group     *group
	request   *aee.JoinRequest
	signature *device.Signature
	path      []*x509.Certificate // from the device to its manufacturer's root
}

// registration is what must be stored before credentials are handed out.
type registration struct {
	*verifiedRequest

	key         memberKey
	joins       bool // whether the key is new
	epochs      span
	credentials []*aee.Credential
	renewAt     time.Time
}

// enrol answers a vehicle that calls by itself.
func (s *service) enrol(ctx context.Context, caller authz.Caller, app enrolRequest) (*registration, error) {
	// Any manufacturer can certify any ID, so the name alone does not make it the same device.
	if caller.Vehicle != app.vehicle || deviceKey(caller.Path[0]) != deviceKey(app.signature.Chain[0]) {
		return nil, errWrongCaller
	}
	a, err := s.verify(caller, app, directTolerance)
	if err != nil {
		return nil, err
	}
	return s.register(ctx, a, nil)
}

// relay answers a vehicle whose request a registrar brings.
func (s *service) relay(ctx context.Context, caller authz.Caller, app enrolRequest, reason string) (*registration, error) {
	a, err := s.verify(caller, app, relayedTolerance)
	if err != nil {
		return nil, err
	}
	// The signature stands in for a request ID, so that a repeat adds nothing to the history.
	id := sha256.Sum256(a.signature.Value)
	r, err := s.register(ctx, a, &attribution{requestID: hex.EncodeToString(id[:16]), actor: caller.Person.String(), reason: reason})
	if f, ok := errors.AsType[*fault.Error](err); ok && f.Kind == fault.Denied {
		named := *f // the registrar has only a file, which does not show the ID
		named.Message += " (" + device.Naming(a.path[0]) + ")"
		return nil, &named
	}
	return r, err
}

// verify checks all that does not depend on the vehicle's record.
func (s *service) verify(caller authz.Caller, app enrolRequest, tolerance time.Duration) (*verifiedRequest, error) {
	g := s.calendar.byID(app.group)
	if g == nil {
		return nil, errUnknownGroup
	}
	now := s.now()
	if now.Truncate(time.Second).Sub(app.signature.Time).Abs() > tolerance {
		return nil, fault.New(fault.Precondition, aeev1.IssuerReason_ISSUER_REASON_WRONG_CLOCK,
			"the request is dated %s, more than %s from the issuer's %s; check the vehicle's clock and make a new request",
			text.Time(app.signature.Time), tolerance, text.Time(now)).With("issuer_time", text.Time(now))
	}
	request, err := aee.ParseJoinRequest(g.Group, app.vehicle, app.joinRequest)
	if err != nil {
		return nil, errBadJoinRequest // without the cause, which names the vehicle and would be logged
	}
	path, extension, err := verifySignature(caller, app.signature, request)
	if err != nil {
		return nil, badDeviceSignature(err)
	}
	// The chain held when it signed. It must not have been revoked or run out since.
	if err := caller.Trust.Check(path, now); err != nil {
		return nil, badDeviceSignature(err)
	}
	if extension != "" && !s.extendedDevices {
		return nil, badDeviceSignature(fmt.Errorf("the device uses %s, which openers and judges of the first release refuse; once those are upgraded, the issuer's operator can admit it with --extended-devices", extension))
	}
	return &verifiedRequest{group: g, request: request, signature: app.signature, path: path}, nil
}

// verifySignature returns the path from the device to its root, and describes
// anything in it or the signature that the first release's judge would refuse.
func verifySignature(caller authz.Caller, sig *device.Signature, request *aee.JoinRequest) (path []*x509.Certificate, extension string, err error) {
	// A vehicle signs under the chain that it connects with, as a rule, and that is verified already.
	if path = caller.Path; caller.Role != authz.Vehicle || !slices.EqualFunc(sig.Chain, path[:len(path)-1], (*x509.Certificate).Equal) ||
		caller.Trust.Check(path, sig.Time) != nil {
		if path, err = caller.Trust.VerifyDevice(sig.Chain, sig.Time); err != nil {
			return nil, "", fmt.Errorf("the device's %w", err)
		}
	}
	extension, err = sig.VerifyLeaf(request)
	return path, cmp.Or(certpath.Extension(path), extension), err
}

// register issues a request's credentials, and returns them only once they are committed.
func (s *service) register(ctx context.Context, a *verifiedRequest, relayed *attribution) (*registration, error) {
	var c change
	err := s.update(ctx, a.request.Vehicle(), func(v *vehicle) (_ change, err error) {
		now := s.now()
		if c.registration, err = s.issue(v, a, now); err != nil {
			return c, err
		}
		if relayed != nil {
			if _, c.action, err = s.record(ctx, v, actionRelay, *relayed); err != nil {
				return c, err
			}
		}
		return c, s.ensurePrepared(ctx, now, a.group, c.registration.epochs)
	})
	if errors.Is(err, errUnknownVehicle) {
		return nil, errNotApproved
	}
	if err != nil {
		return nil, err
	}
	return c.registration, nil
}

// issue applies the rules to the vehicle's record, and notes in it what was issued.
func (s *service) issue(v *vehicle, a *verifiedRequest, now time.Time) (*registration, error) {
	if err := v.admitDevice(a.path); err != nil {
		return nil, err
	}
	key, floor, err := v.admitKey(a.group.number, a.request.PublicKey())
	if err != nil {
		return nil, err
	}
	r := &registration{verifiedRequest: a, joins: key == nil}
	offer := s.calendar.offer(now)
	for _, p := range offer {
		if !a.wants(p, floor) || !a.signature.Covers(a.group.Group, p.epoch) || a.group.key == nil {
			continue
		}
		credential, err := a.group.key.Issue(a.request, p.epoch)
		if err != nil {
			return nil, err
		}
		r.credentials = append(r.credentials, credential)
	}
	if len(r.credentials) == 0 {
		return nil, s.whyNothing(a, offer, floor)
	}
	r.epochs = span{r.credentials[0].Epoch(), r.credentials[len(r.credentials)-1].Epoch()}
	r.renewAt = offer[0].end()
	if r.joins {
		v.keys = append(v.keys, memberKey{
			group: a.group.number, generation: v.generation, unit: v.unit, public: a.request.PublicKey(),
			device: deviceKey(a.path[0]), manufacturer: manufacturerOf(a.path[len(a.path)-1]), issued: r.epochs, joinedAt: now,
		})
		key = &v.keys[len(v.keys)-1]
	}
	key.issued = span{min(key.issued.first, r.epochs.first), max(key.issued.last, r.epochs.last)}
	r.key, v.state = *key, stateEnrolled
	return r, nil
}

// wants reports whether the request asks for an epoch that no earlier key of its vehicle has had.
func (a *verifiedRequest) wants(p period, floor int64) bool {
	return p.group == a.group && int64(p.epoch) >= floor && a.signature.First <= p.epoch && p.epoch <= a.signature.Last
}

// whyNothing tells a vehicle that got no credential what to do next.
func (s *service) whyNothing(a *verifiedRequest, offer []period, floor int64) error {
	if len(offer) == 0 || a.group.key == nil {
		return errGroupOver
	}
	for _, p := range offer {
		if a.wants(p, floor) {
			return errDeviceExpires
		}
	}
	current := offer[0]
	if current.group == a.group {
		floor = max(floor, int64(current.epoch))
	}
	over := a.group.Schedule().Start.Before(current.group.Schedule().Start)
	if over || floor > math.MaxUint32 || !s.calendar.trusted.InForce(a.group.ID(), aee.Epoch(floor)) {
		return errGroupOver
	}
	return fault.New(fault.Precondition, aeev1.IssuerReason_ISSUER_REASON_NO_EPOCHS,
		"none of epochs %d to %d is on offer to this vehicle now; its key can have them from epoch %d on, and the next comes on offer at %s",
		a.signature.First, a.signature.Last, floor, text.Time(current.end())).
		With("first_epoch", strconv.FormatInt(floor, 10)).With("renew_time", text.Time(current.end()))
}
