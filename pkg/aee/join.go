package aee

import (
	"slices"

	"github.com/aee-v2x/aee/internal/curve/vartime"
)

// A MemberPublicKey is z = h^y, by which the issuer knows a member key.
type MemberPublicKey [pointSize]byte

// A JoinRequest is a verified proof that someone who knows y asked to join one
// group as one vehicle. It does not show who that is: the vehicle's device
// signature does.
type JoinRequest struct {
	group    *Group
	vehicle  VehicleID
	encoding []byte
	z        point
}

// Join returns the request that asks the group's issuer for credentials.
func (k *MemberKey) Join(g *Group, vehicle VehicleID) (*JoinRequest, error) {
	if k == nil || k.y == nil || g.isZero() || vehicle == (VehicleID{}) {
		return nil, errZero
	}
	h := g.signingH()
	nonce := k.y.nonce("join", g.id[:], []byte(vehicle.id))
	z := h.Exp(k.y())
	c := joinChallenge(g, vehicle, z, h.Exp(nonce))
	s := nonce.Add(c.forProver().Mul(k.y())).Bytes()
	return ParseJoinRequest(g, vehicle, slices.Concat(z[:], c[:], s[:]))
}

// ParseJoinRequest decodes the result of [JoinRequest.Bytes], and verifies that
// it was made for this group and this vehicle.
func ParseJoinRequest(g *Group, vehicle VehicleID, b []byte) (*JoinRequest, error) {
	if g.isZero() || vehicle == (VehicleID{}) {
		return nil, errZero
	}
	d := newDecoder("join request", b, JoinRequestSize)
	z, c, s := d.point(), d.challenge(), d.scalar()
	if d.err != nil {
		return nil, d.err
	}
	R := vartime.Product(g.verifyingH().Exp(s), z.Exp(c.forVerifier()).Inv())
	if c != joinChallenge(g, vehicle, z.bytes, R.Bytes()) {
		return nil, invalid("join request for vehicle " + vehicle.id + " in this group")
	}
	return &JoinRequest{g, vehicle, slices.Clone(b), z}, nil
}

func joinChallenge(g *Group, vehicle VehicleID, z, R [pointSize]byte) challenge {
	return newChallenge("join", g.id[:], []byte(vehicle.id), z[:], R[:])
}

func (r *JoinRequest) isZero() bool { return r == nil || r.group == nil }

// Bytes returns the encoding, which names neither the group nor the vehicle.
func (r *JoinRequest) Bytes() []byte { return slices.Clone(r.encoding) }

// Group returns the group that the request is for.
func (r *JoinRequest) Group() *Group { return r.group }

// Vehicle returns the vehicle that the request is for.
func (r *JoinRequest) Vehicle() VehicleID { return r.vehicle }

// PublicKey returns z.
func (r *JoinRequest) PublicKey() MemberPublicKey { return r.z.bytes }
