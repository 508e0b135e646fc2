package aee

import (
	"fmt"

	"github.com/aee-v2x/aee/internal/input/text"
)

const maxVehicleIDSize = 64

// A VehicleID names a vehicle, usually by its VIN. IDs are comparable, and one
// vehicle has one spelling.
type VehicleID struct{ id string }

// ParseVehicleID accepts what matches [A-Z0-9][A-Z0-9._-]{0,63}.
func ParseVehicleID(id string) (VehicleID, error) {
	ok := len(id) >= 1 && len(id) <= maxVehicleIDSize
	for i := 0; ok && i < len(id); i++ {
		c := id[i]
		ok = 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || i > 0 && (c == '.' || c == '_' || c == '-')
	}
	if !ok {
		return VehicleID{}, fmt.Errorf("%w vehicle ID %s: use 1 to %d of A-Z and 0-9, with . _ - allowed after the first",
			ErrMalformed, text.Quote(id), maxVehicleIDSize)
	}
	return VehicleID{id}, nil
}

func (v VehicleID) String() string { return v.id }

// MarshalText implements [encoding.TextMarshaler].
func (v VehicleID) MarshalText() ([]byte, error) { return []byte(v.id), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (v *VehicleID) UnmarshalText(b []byte) (err error) {
	*v, err = ParseVehicleID(string(b))
	return err
}
