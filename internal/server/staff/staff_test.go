package staff_test

import (
	"crypto/x509"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/server/staff"
	"github.com/aee-v2x/aee/internal/testkit/must"
)

func TestACertificateNamesOnePerson(t *testing.T) {
	for uris, want := range map[string]string{
		"spiffe://Court/approver/A":                          "court/a [approver] <nil>",
		"spiffe://court/auditor/a spiffe://court/approver/A": "court/a [auditor approver] <nil>",
		"spiffe://court/vehicle/a https://court/approver/a":  "/ [] <nil>",
		"spiffe://court/approver/a spiffe://court/clerk/b":   "/ [] it names both court/a and court/b",
		"spiffe://court/approver/a spiffe://court/clerk/a/b": "/ [] in spiffe://DOMAIN/clerk/NAME, a name is 1 to 128 ASCII letters, digits and ._@+-",
	} {
		var certificate x509.Certificate
		for uri := range strings.FieldsSeq(uris) {
			certificate.URIs = append(certificate.URIs, must.Get(url.Parse(uri)))
		}
		if got := fmt.Sprint(staff.Identity(&certificate)); got != want {
			t.Errorf("%s: got %s", uris, got)
		}
	}
}
