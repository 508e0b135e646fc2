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
	first := claims(cert)[0]
	id, err := aee.ParseVehicleID(text.UpperASCII(first.value))
	if err != nil {
		return id, fmt.Errorf("the device certificate names no vehicle by its %s: %w", first.field, err)
	}
	return id, nil
}

// Naming says which ID a certificate gives and where, and which of its other
// names do not count, since a registrar may have approved one of those.
func Naming(cert *x509.Certificate) string {
	all := claims(cert)
	id := text.UpperASCII(all[0].value)
	clauses := []string{fmt.Sprintf("the certificate gives the ID %s, by its %s", text.Printable(id), all[0].field)}
	for _, other := range all[1:] {
		if other.value != "" && text.UpperASCII(other.value) != id {
			clauses = append(clauses, fmt.Sprintf("its %s %s does not count", other.field, text.Quote(other.value)))
		}
	}
	return strings.Join(clauses, "; ")
}

type claim struct{ field, value string }

// claims returns at least one name that might be a vehicle's, by precedence.
func claims(cert *x509.Certificate) (all []claim) {
	for _, uri := range cert.URIs {
		if id, ok := vehicleSegment(uri); ok {
			all = append(all, claim{"URI name", id})
		}
	}
	if cert.Subject.SerialNumber != "" {
		all = append(all, claim{"subject's serialNumber", cert.Subject.SerialNumber})
	}
	return append(all, claim{"common name", cert.Subject.CommonName})
}

func vehicleSegment(uri *url.URL) (string, bool) {
	id, ok := strings.CutPrefix(uri.EscapedPath(), "/vehicle/")
	return id, ok && uri.Scheme == "spiffe" && uri.Host != "" && !strings.Contains(id, "/")
}
