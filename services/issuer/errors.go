package issuer

import (
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
)

// The refusals that need no particulars. None names a vehicle, since they are logged.
var (
	errNotApproved = fault.New(fault.Denied, aeev1.IssuerReason_ISSUER_REASON_NOT_APPROVED,
		"this vehicle is not approved; a registrar must approve it first")
	errRevoked = fault.New(fault.Denied, aeev1.IssuerReason_ISSUER_REASON_REVOKED,
		"this vehicle is revoked; only a registrar can reinstate it")
	errUnknownGroup = fault.New(fault.Precondition, aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_GROUP,
		"the issuer does not hold this group; compare the group.pem of both trust directories")
	errBadJoinRequest = fault.New(fault.Invalid, aeev1.IssuerReason_ISSUER_REASON_BAD_JOIN_REQUEST,
		"the join request does not hold for this group and vehicle")
	errWrongCaller = fault.New(fault.Denied, aeev1.IssuerReason_ISSUER_REASON_WRONG_CALLER,
		"a vehicle enrols only as itself, and connects with the device key that signed its request")
	errWrongManufacturer = fault.New(fault.Denied, aeev1.IssuerReason_ISSUER_REASON_WRONG_MANUFACTURER,
		"this vehicle was approved for another manufacturer; if those terms are wrong, a registrar can change them with `aee vehicle set-manufacturer`")
	errDeviceNotBound = fault.New(fault.Denied, aeev1.IssuerReason_ISSUER_REASON_DEVICE_NOT_BOUND,
		"this vehicle is bound to another device key; if its unit really was changed, a registrar must record that with `aee vehicle replace-unit`")
	errDeviceRetired = fault.New(fault.Denied, aeev1.IssuerReason_ISSUER_REASON_DEVICE_RETIRED,
		"this unit was replaced, and its device key cannot serve this vehicle again")
	errKeyNotBound = fault.New(fault.Precondition, aeev1.IssuerReason_ISSUER_REASON_KEY_NOT_BOUND,
		"this vehicle is bound to another member key; use the store that holds it or, if that is lost, have a registrar replace its key")
	errKeyRetired = fault.New(fault.Precondition, aeev1.IssuerReason_ISSUER_REASON_KEY_RETIRED,
		"this member key was replaced; the vehicle must ask again with a new one")
	errKeyTaken = fault.New(fault.Exists, aeev1.IssuerReason_ISSUER_REASON_KEY_TAKEN,
		"this member key belongs to another vehicle or group; the vehicle must make its own")
	errGroupOver = fault.New(fault.Precondition, aeev1.IssuerReason_ISSUER_REASON_NO_EPOCHS,
		"this group has no further epoch for this vehicle; it needs a trust directory with the successor")
	errDeviceExpires = fault.New(fault.Precondition, aeev1.IssuerReason_ISSUER_REASON_DEVICE_EXPIRES,
		"the device's certificate expires before the first epoch on offer; its manufacturer must renew it")
	errUnknownVehicle = fault.New(fault.NotFound, aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_VEHICLE,
		"no vehicle with this ID has been approved; check its spelling")
	errNotRevoked = fault.New(fault.Precondition, aeev1.IssuerReason_ISSUER_REASON_NOT_REVOKED,
		"this vehicle is not revoked, so there is nothing to reinstate")
	errRequestIDReused = fault.New(fault.Exists, aeev1.IssuerReason_ISSUER_REASON_REQUEST_ID_REUSED,
		"this request ID was used for another action on this vehicle; choose a new one")
	errEpochDropped = fault.New(fault.Precondition, aeev1.IssuerReason_ISSUER_REASON_EPOCH_DROPPED,
		"retention has already dropped this epoch; only a backup still has it")
	errUnknownHold = fault.New(fault.NotFound, aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_HOLD,
		"this epoch has no hold with this reference; list the holds to find it")
	errUnknownReference = fault.New(fault.NotFound, aeev1.IssuerReason_ISSUER_REASON_UNKNOWN_HOLD,
		"no hold has this reference; list the holds to find it")
	errCursorLost = fault.New(fault.Precondition, aeev1.IssuerReason_ISSUER_REASON_CURSOR_LOST,
		"the history lacks this cursor's entry, so the database was restored or is another one; keep your copy, "+
			"and have a registrar give it to `aee history apply`, which says where to go on")
	errContended = fault.New(fault.Conflict, aeev1.IssuerReason_ISSUER_REASON_CONTENDED,
		"other calls keep changing this vehicle; try again").RetryIn(time.Second)
)

func badDeviceSignature(cause error) error {
	return fault.New(fault.Invalid, aeev1.IssuerReason_ISSUER_REASON_BAD_DEVICE_SIGNATURE, "%v", cause)
}
