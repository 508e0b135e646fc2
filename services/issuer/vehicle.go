package issuer

import (
	"context"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/aee-v2x/aee/pkg/aee"
)

// maxAttempts bounds the races that one call may lose. Each loss is another
// call's success, so only a burst of calls for one vehicle comes near it.
const maxAttempts = 16

// state says how the issuer answers a vehicle. The values are stored.
type state string

const (
	stateApproved state = "approved"
	stateEnrolled state = "enrolled"
	stateRevoked  state = "revoked"
)

// digest is a SHA-256 hash.
type digest = [sha256.Size]byte

// vehicle is what the issuer knows of a vehicle.
type vehicle struct {
	id           aee.VehicleID
	version      int64 // as it was read
	state        state
	manufacturer manufacturer // the only one whose devices may join; empty for any
	generation   int          // how often its keys or its unit were replaced
	unit         int          // how often its unit was replaced
	approvedAt   time.Time    // zero while an ID that was barred stays so
	coveredUntil time.Time    // when its last credential runs out; zero if it had none
	keys         []memberKey
	history      []action // oldest first; read only for staff
}

// memberKey binds a vehicle, in one group, to a z and to a device key.
type memberKey struct {
	group        groupNumber
	generation   int
	unit         int
	public       aee.MemberPublicKey
	device       digest
	manufacturer manufacturer
	rootName     string // the common name of the root that vouched; empty if not recorded
	issued       span
	joinedAt     time.Time
}

func (v *vehicle) retired(k memberKey) bool { return k.generation < v.generation }

// admitDevice decides whether a device, given by its verified path, may act for the vehicle.
func (v *vehicle) admitDevice(path []*x509.Certificate) error {
	if v.state == stateRevoked {
		return errRevoked
	}
	if v.manufacturer != "" && !v.manufacturer.names(path[len(path)-1]) {
		return errWrongManufacturer
	}
	device := deviceKey(path[0])
	for _, k := range v.keys { // oldest first, so a retired device is told so
		switch {
		case k.device == device && k.unit < v.unit:
			return errDeviceRetired
		case k.device != device && k.unit == v.unit:
			return errDeviceNotBound
		}
	}
	return nil
}

// admitKey decides whether z may have credentials in a group. It returns the
// key's binding, or nil if z is new, and the first epoch that is not an earlier
// key's: two keys in one epoch would be two tokens in one event.
func (v *vehicle) admitKey(g groupNumber, z aee.MemberPublicKey) (bound *memberKey, floor int64, err error) {
	for i, k := range v.keys {
		switch {
		case k.group != g:
		case v.retired(k):
			floor = max(floor, int64(k.issued.last)+1)
		default:
			bound = &v.keys[i]
		}
	}
	known := slices.IndexFunc(v.keys, func(k memberKey) bool { return k.public == z })
	switch {
	case known >= 0 && v.keys[known].group != g:
		return nil, 0, errKeyTaken
	case known >= 0 && v.retired(v.keys[known]):
		return nil, 0, errKeyRetired.With("first_epoch", strconv.FormatInt(floor, 10))
	case known < 0 && bound != nil:
		return nil, 0, errKeyNotBound
	}
	return bound, floor, nil
}

// undergo changes the vehicle as an action says. Whether it may is decided before.
func (v *vehicle) undergo(a *action) {
	if a.kind.setsTerms() {
		v.manufacturer = a.manufacturer
	}
	switch {
	case a.kind.revokes():
		v.state = stateRevoked
	case a.kind == actionApprove, a.kind == actionReinstate:
		if v.state = stateApproved; slices.ContainsFunc(v.keys, func(k memberKey) bool { return !v.retired(k) }) {
			v.state = stateEnrolled
		}
		if v.approvedAt.IsZero() {
			v.approvedAt = a.at
		}
	case a.kind.retires(): // which does not lift a revocation
		if v.generation++; v.state == stateEnrolled { // an old unit knows the member keys too
			v.state = stateApproved
		}
		if a.kind == actionReplaceUnit {
			v.unit++
		}
	}
}

// unitKey returns the latest key that the vehicle's present unit brought, or nil.
func (v *vehicle) unitKey() *memberKey {
	if n := len(v.keys); n > 0 && v.keys[n-1].unit == v.unit {
		return &v.keys[n-1]
	}
	return nil
}

// revocation returns the entry since which the vehicle is revoked, or nil.
func (v *vehicle) revocation() (since *action) {
	for i, a := range v.history {
		switch {
		case a.kind == actionReinstate:
			since = nil
		case a.kind.revokes() && since == nil:
			since = &v.history[i]
		}
	}
	return since
}

// actionByRequest returns the entry that a request made, or nil.
func (v *vehicle) actionByRequest(requestID string) *action {
	if i := slices.IndexFunc(v.history, func(a action) bool { return a.requestID == requestID }); i >= 0 {
		return &v.history[i]
	}
	return nil
}

// deviceKey identifies a device by its key, which outlasts a renewed certificate.
func deviceKey(leaf *x509.Certificate) digest {
	return sha256.Sum256(leaf.RawSubjectPublicKeyInfo)
}

// change is what is committed together with a vehicle's new standing.
type change struct {
	action       *action       // a registrar's, for the history
	registration *registration // credentials about to be handed out
}

// update serialises all that happens to one vehicle. It lets decide change the
// vehicle as it stands, and starts again if another call got there first.
//
// It writes even when nothing changes. The commit then waits for a synchronous
// standby, so a repeated call never reports what a failover could still undo.
func (s *service) update(ctx context.Context, id aee.VehicleID, decide func(*vehicle) (change, error)) error {
	for range maxAttempts {
		v, err := s.store.vehicle(ctx, id)
		if err != nil {
			return err
		}
		c, err := decide(v)
		if err != nil {
			return err
		}
		v.coveredUntil = s.calendar.coveredUntil(v.keys)
		if err := s.store.commit(ctx, v, c); !errors.Is(err, errStale) {
			return err
		}
	}
	return errContended
}
