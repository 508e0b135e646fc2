package certpath_test

import (
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"math/big"
	"slices"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/workdir"
	"github.com/aee-v2x/aee/internal/trial/devpki"
)

func newAuthority(name string) *devpki.Authority {
	return must.Get(devpki.NewAuthority(name, devpki.Around(time.Now())))
}

func rootsOf(authorities ...*devpki.Authority) (roots certpath.Roots) {
	for _, a := range authorities {
		roots.Certificates = append(roots.Certificates, a.Root())
	}
	return roots
}

// respelt returns the authority, writing its common name as a UTF8String, where crypto/x509 chose a PrintableString.
func respelt(a *devpki.Authority, name string) *devpki.Authority {
	clone, certificate := *a, *a.Chain[0]
	certificate.RawSubject = must.Get(asn1.Marshal(pkix.RDNSequence{{
		{Type: asn1.ObjectIdentifier{2, 5, 4, 3}, Value: asn1.RawValue{Tag: asn1.TagUTF8String, Bytes: []byte(name)}},
	}}))
	clone.Chain = append([]*x509.Certificate{&certificate}, a.Chain[1:]...)
	return &clone
}

func TestAListTakesEffectOrIsRefused(t *testing.T) {
	root, successor, rival, staff := newAuthority("Root"), newAuthority("Root"), newAuthority("Rival"), newAuthority("Root")
	plant, signer := must.Get(root.Intermediate("Plant")), must.Get(root.Intermediate("Plant"))
	rivalPlant := must.Get(rival.Intermediate("Plant"))
	unit := must.Get(plant.Device("CAR")).Chain
	car, none := unit[0], (*x509.Certificate)(nil)

	// list is in DER.
	list := func(by *devpki.Authority, revoked *x509.Certificate, change ...func(*x509.RevocationList)) []byte {
		template := &x509.RevocationList{Number: big.NewInt(1), ThisUpdate: time.Now().Add(-time.Hour), NextUpdate: time.Now().Add(time.Hour)}
		if revoked != nil {
			template.RevokedCertificateEntries = []x509.RevocationListEntry{{SerialNumber: revoked.SerialNumber, RevocationTime: template.ThisUpdate}}
		}
		for _, f := range change {
			f(template)
		}
		return must.Get(x509.CreateRevocationList(rand.Reader, template, by.Chain[0], by.Key))
	}
	signed := func(by *devpki.Authority, revoked *x509.Certificate) []byte {
		return slices.Concat(list(by, revoked), by.Chain[0].Raw)
	}
	critical := func(id int, value ...byte) []pkix.Extension {
		return []pkix.Extension{{Id: asn1.ObjectIdentifier{2, 5, 29, id}, Critical: true, Value: value}}
	}
	with := func(extensions []pkix.Extension) func(*x509.RevocationList) {
		return func(l *x509.RevocationList) { l.ExtraExtensions = extensions }
	}
	forAnother := func(l *x509.RevocationList) { l.RevokedCertificateEntries[0].ExtraExtensions = critical(29, 0x30, 0) }
	stale := func(l *x509.RevocationList) { l.NextUpdate = time.Now().Add(-time.Minute) }
	inPEM := func(der []byte) []byte { return pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: der}) }

	const unchecked = "signature is unchecked"
	for name, c := range map[string]struct {
		file             []byte
		revokes          bool
		warning, refusal string
	}{
		"the plant's own":             {signed(plant, car), true, "", ""},
		"without its certificate":     {list(plant, car), true, unchecked, ""},
		"of other vehicles":           {signed(plant, signer.Chain[0]), false, "", ""},
		"the root's, of the plant":    {list(root, plant.Chain[0]), true, "", ""},
		"the same number elsewhere":   {list(root, car), false, "", ""},
		"another key of the plant":    {signed(signer, car), true, "", ""},
		"an unknown key of the plant": {list(signer, car), true, unchecked, ""},
		"the root's next key":         {list(successor, plant.Chain[0]), true, "", ""},
		"a rival's namesake":          {signed(rivalPlant, car), false, "", ""},
		"the staff root's namesake":   {list(staff, plant.Chain[0]), false, "", ""},
		"another string type":         {list(respelt(root, "Root"), plant.Chain[0]), true, "", ""},
		"another case and spacing":    {list(respelt(plant, " PLANT\u00a0"), car), true, unchecked, ""},
		"the second in a DER file":    {slices.Concat(list(root, none), list(root, plant.Chain[0])), true, "", ""},
		"stale":                       {list(root, plant.Chain[0], stale), true, "due to be replaced", ""},
		"a delta":                     {list(root, plant.Chain[0], with(critical(27, 2, 1, 0))), true, "give its base list", ""},
		"one of several parts":        {list(root, plant.Chain[0], with(critical(28, 0x30, 3, 0x82, 1, 0xff))), true, "", ""},
		"an unknown extension":        {list(root, plant.Chain[0], with(critical(99, 5, 0))), true, "2.5.29.99", ""},
		"of the root itself":          {list(root, root.Root()), false, "remove the root", ""},
		"indirect":                    {list(root, car, with(critical(28, 0x30, 3, 0x84, 1, 0xff))), false, "", "indirect"},
		"an entry for another":        {list(root, car, forAnother), false, "", "indirect"},
		"forged":                      {list(newAuthority("Root"), none), false, "", "did not sign"},
		"forged, and spelt otherwise": {list(respelt(newAuthority("Root"), "root"), none), false, "", "did not sign"},
		"with a stranger's signer":    {signed(newAuthority("Root"), none), false, "", "did not sign"},
		"DER after PEM":               {slices.Concat(inPEM(list(root, none)), list(root, plant.Chain[0])), false, "", "a part in DER"},
		"only a certificate":          {plant.Chain[0].Raw, false, "", "where a revocation list is needed"},
	} {
		devices := rootsOf(root, successor, rival)
		lists, err := certpath.LoadRevocations([]string{workdir.New(t).Write("list.crl", c.file)}, devices, rootsOf(staff))
		if (err != nil) != (c.refusal != "") || err != nil && !mentions(err, "list.crl", c.refusal) {
			t.Errorf("%s: loading gave %v", name, err)
		}
		if _, err := certpath.Verify(devices.Pool(), unit, time.Now(), lists); errors.Is(err, certpath.ErrRevoked) != c.revokes || (err != nil) != c.revokes {
			t.Errorf("%s: verifying gave %v", name, err)
		}
		if warned := errors.Join(lists.Warnings(time.Now())...); (warned != nil) != (c.warning != "") || warned != nil && !mentions(warned, "list.crl", c.warning) {
			t.Errorf("%s: the warnings are %v", name, warned)
		}
	}
}

func TestAStoredChainIsCheckedAtItsTime(t *testing.T) {
	root, then := newAuthority("Root"), time.Now().Add(-time.Hour)
	chain := must.Get(root.During(devpki.Validity{From: then, Until: then.Add(time.Minute)}).Staff("approver", "a")).Chain
	for at, want := range map[time.Time]error{then.Add(time.Second): nil, time.Now(): certpath.ErrExpired, {}: certpath.ErrUntrusted} {
		if _, err := certpath.Verify(rootsOf(root).Pool(), chain, at, nil); !errors.Is(err, want) {
			t.Errorf("at %v: got %v, want %v", at, err, want)
		}
	}
}
