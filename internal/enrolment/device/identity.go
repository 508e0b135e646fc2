// Package device ties a member key to a vehicle, by a signature under the X.509
// key that the vehicle's manufacturer certified.
package device

import (
	"crypto/x509"
	"fmt"
	"net/url"
	"strings"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

// VehicleID returns the vehicle that a certificate names: by its first URI name
// spiffe://DOMAIN/vehicle/ID, else by its subject's serial number, else by its
// common name.
func VehicleID(cert *x509.Certificate) (aee.VehicleID, error) {
	id, err := aee.ParseVehicleID(text.UpperASCII(claimedID(cert)))
	if err != nil {
		return id, fmt.Errorf("the device certificate names no vehicle: %w", err)
	}
	return id, nil
}

func claimedID(cert *x509.Certificate) string {
	for _, uri := range cert.URIs {
		if id, ok := vehicleSegment(uri); ok {
			return id
		}
	}
	if cert.Subject.SerialNumber != "" {
		return cert.Subject.SerialNumber
	}
	return cert.Subject.CommonName
}

func vehicleSegment(uri *url.URL) (string, bool) {
	id, ok := strings.CutPrefix(uri.EscapedPath(), "/vehicle/")
	return id, ok && uri.Scheme == "spiffe" && uri.Host != "" && !strings.Contains(id, "/")
}
