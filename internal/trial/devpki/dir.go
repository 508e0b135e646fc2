package devpki

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"

	"github.com/aee-v2x/aee/pkg/aee"
)

// Dir is a kit's directory. Each of its methods reads only the authority that
// it needs, so a copy without the other keys can still certify.
type Dir string

// Path returns the path of one of the kit's files, such as "issuer/server.pem".
func (d Dir) Path(name string) string { return filepath.Join(string(d), filepath.FromSlash(name)) }

// AddVehicle writes a device certificate and its key, and returns their path without .pem or .key.
func (d Dir) AddVehicle(vehicle aee.VehicleID) (string, error) {
	return d.add("vehicles/"+vehicle.String(), "devices", func(a *Authority) (*Identity, error) { return a.Device(vehicle.String()) })
}

// AddStaff is AddVehicle for a person, under the root of the role's authority.
func (d Dir) AddStaff(role, person string) (string, error) {
	return d.addStaff(url.QueryEscape(role+"-"+person), role, person)
}

func (d Dir) addStaff(file, role, person string) (string, error) {
	authority := "opener-staff"
	if role == "registrar" || role == "clerk" {
		authority = "issuer-staff"
	} else if _, err := os.Stat(d.Path("ca/approvers.pem")); role == "approver" && err == nil {
		authority = "approvers"
	}
	return d.add("staff/"+file, authority, func(a *Authority) (*Identity, error) { return a.Staff(role, person) })
}

// AddRoadside is AddVehicle for the roadside unit at a place.
func (d Dir) AddRoadside(place string) (string, error) {
	return d.add("roadside/"+url.QueryEscape(place), "roadside", func(a *Authority) (*Identity, error) { return a.Roadside(place) })
}

func (d Dir) add(name, authority string, certify func(*Authority) (*Identity, error)) (string, error) {
	a, err := LoadAuthority(d.Path("ca/" + authority))
	if err != nil {
		return "", fmt.Errorf("%s was not made by `aee dev init`: %w", d, err)
	}
	id, err := certify(a)
	if err != nil {
		return "", err
	}
	return d.Path(name), id.Write(d.Path(name))
}
