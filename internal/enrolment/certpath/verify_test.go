package certpath_test

import (
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/workdir"
)

// sections is what the extensions below refer to.
const sections = `
[acme]
O = Acme Motors
[shouted]
O = ACME   MOTORS
[lab]
O = Acme Motors
OU = Lab
[other]
O = Other
[module]
type = OID:1.3.6.1.4.1.32473.1
serial = FORMAT:HEX,OCT:0042
`

const (
	authority      = "basicConstraints = critical,CA:TRUE\n"
	hardwareModule = "otherName:1.3.6.1.5.5.7.8.4;SEQUENCE:module"
)

// certify has openssl make NAME.pem. With no issuer it is a root.
func certify(d workdir.Dir, name, subject, issuer, extensions string) {
	d.Write("cnf", fmt.Appendf(nil, "[req]\nprompt = no\ndistinguished_name = dn\nx509_extensions = ext\n[dn]\n%s\n[ext]\n%s\n%s", subject, extensions, sections))
	if issuer != "" {
		issuer = fmt.Sprintf("-CA %s.pem -CAkey %[1]s.key", issuer)
	}
	d.Run(fmt.Sprintf("openssl req -x509 -config cnf -newkey ed25519 -noenc -days 2 -keyout %s.key -out %[1]s.pem %s", name, issuer))
}

func TestExtensionsAreHonouredAsOpenSSLDoes(t *testing.T) {
	t.Parallel()
	const (
		acme, lab, other = "O = Acme Motors\nCN = CAR", "O = Acme Motors\nOU = Lab\nCN = CAR", "O = Other\nCN = CAR"
		onlyAcme         = "nameConstraints = critical,permitted;dirName:acme"
		constraint, name = "name constraint", "alternative name"
	)
	for title, c := range map[string]struct {
		root, plant, subject, leaf string
		accepted                   bool
		extension                  string
	}{
		"nothing unusual":           {"", "", acme, "", true, ""},
		"within the root's subtree": {onlyAcme, "", acme, "", true, constraint},
		"outside it":                {onlyAcme, "", other, "", false, ""},
		"within the plant's":        {"", onlyAcme, acme, "", true, constraint},
		"outside the plant's":       {"", onlyAcme, other, "", false, ""},
		"a plant outside":           {"nameConstraints = critical,permitted;dirName:other", "", other, "", false, ""},
		"a longer value":            {"", onlyAcme, "O = Acme Motors 2\nCN = CAR", "", false, ""},
		"another case and spacing":  {"", "nameConstraints = critical,permitted;dirName:shouted", acme, "", true, constraint},
		"beside an exclusion":       {"", onlyAcme + ",excluded;dirName:lab", acme, "", true, constraint},
		"excluded":                  {"", onlyAcme + ",excluded;dirName:lab", lab, "", false, ""},
		"not critical, within":      {"nameConstraints = permitted;dirName:acme", "", acme, "", true, ""},
		"not critical, outside":     {"nameConstraints = permitted;dirName:acme", "", other, "", false, ""},
		"not critical, the plant's": {"", "nameConstraints = permitted;dirName:acme", other, "", false, ""},
		"a second name outside":     {onlyAcme, "", acme, "subjectAltName = dirName:other", false, ""},
		"a URI outside":             {onlyAcme + ",permitted;URI:acme.example", "", acme, "subjectAltName = URI:spiffe://other.example/vehicle/CAR", false, ""},
		"a hardware module":         {"", "", acme, "subjectAltName = critical," + hardwareModule, true, name},
		"one that is not critical":  {"", "", acme, "subjectAltName = " + hardwareModule, true, ""},
		"one under a constraint":    {onlyAcme, "", acme, "subjectAltName = critical," + hardwareModule, true, name},
		"a form that cannot be compared": {
			"nameConstraints = critical,permitted;RID:1.2.3", "", acme, "subjectAltName = RID:1.2.4", false, "",
		},
		"an unknown critical extension": {"", "", acme, "1.3.6.1.4.1.32473.2 = critical,ASN1:NULL", false, ""},
	} {
		d := workdir.New(t)
		certify(d, "root", "CN = Root", "", authority+c.root)
		certify(d, "plant", "O = Acme Motors\nCN = Plant", "root", authority+c.plant)
		certify(d, "leaf", c.subject, "plant", c.leaf)
		if judged := d.Command("openssl verify -CAfile root.pem -untrusted plant.pem leaf.pem").Run(); (judged == nil) != c.accepted {
			t.Errorf("%s: openssl says %v", title, judged)
		}
		chain := must.Get(keyfile.Certificates(d.Write("chain.pem", d.Read("leaf.pem"), d.Read("plant.pem"))))
		roots := must.Get(certpath.LoadRoots(d.Path("root.pem"))).Pool()
		path, err := certpath.Verify(roots, chain, time.Now(), nil)
		if (err == nil) != c.accepted || err != nil && !errors.Is(err, certpath.ErrUntrusted) {
			t.Errorf("%s: got %v", title, err)
		}
		// The first release's judge is crypto/x509 alone. Evidence that it accepts must stay valid.
		_, plain := chain[0].Verify(x509.VerifyOptions{Roots: keyfile.Pool(must.Get(keyfile.Certificates(d.Path("root.pem")))), Intermediates: keyfile.Pool(chain[1:])})
		if _, err := certpath.VerifyEnrolled(roots, chain, time.Now()); (err == nil) != (c.accepted || plain == nil) {
			t.Errorf("%s: once enrolled, got %v, and crypto/x509 says %v", title, err, plain)
		}
		if err != nil {
			continue
		}
		// Extension must say exactly when crypto/x509 alone would refuse.
		if got := certpath.Extension(path); !strings.Contains(got, c.extension) || (got == "") != (plain == nil) {
			t.Errorf("%s: the extension is %q, and crypto/x509 says %v", title, got, plain)
		}
	}
}

func TestAnIssuerMayBeSpeltOtherwise(t *testing.T) {
	root := newAuthority("Acme Root")
	unit := must.Get(respelt(root, "ACME  root").Device("CAR"))
	path, err := certpath.Verify(rootsOf(root).Pool(), unit.Chain, time.Now(), nil)
	if err != nil || path[0] != unit.Chain[0] || !strings.Contains(certpath.Extension(path), "spelt") {
		t.Errorf("got %v", err)
	}
	if _, err := certpath.Verify(rootsOf(newAuthority("Acme Root")).Pool(), unit.Chain, time.Now(), nil); !errors.Is(err, certpath.ErrUntrusted) {
		t.Errorf("under a namesake: %v", err)
	}
}

func TestAnUnusableRootIsSkippedAloud(t *testing.T) {
	t.Parallel()
	d := workdir.New(t)
	certify(d, "good", "CN = Good", "", authority)
	for name, options := range map[string]string{
		"Brainpool": "-newkey ec -pkeyopt ec_paramgen_curve:brainpoolP256r1",
		"Ed448":     "-newkey ed448",
		"Tiny":      "-newkey rsa:512",
		"Negative":  "-newkey ed25519 -set_serial -5",
		"Critical":  "-newkey ed25519 -addext 1.3.6.1.4.1.32473.2=critical,ASN1:NULL",
	} {
		d.Run("openssl req -x509 -noenc -keyout bad.key -out bad.pem -subj /CN=" + name + " " + options)
		roots, err := certpath.LoadRoots(d.Write("roots.pem", d.Read("bad.pem"), d.Read("good.pem")))
		if err != nil || len(roots.Certificates) != 1 || len(roots.Skipped) != 1 || !mentions(roots.Skipped[0], "roots.pem", "CN="+name, "P-256, P-384 or P-521") {
			t.Errorf("%s: %v, %v", name, roots.Skipped, err)
		}
		if _, err := certpath.LoadRoots(d.Path("bad.pem")); !mentions(err, "no root is usable", name) {
			t.Errorf("%s alone: %v", name, err)
		}
	}
	roots := must.Get(certpath.LoadRoots(d.Write("roots.pem", d.Read("good.pem"), must.Get(newAuthority("Good").CRL()))))
	if len(roots.Skipped) != 1 || !mentions(roots.Skipped[0], "X509 CRL") {
		t.Errorf("a list among the roots: %v", roots.Skipped)
	}
	damaged := []byte("-----BEGIN CERTIFICATE-----\nMAMCAQE=\n-----END CERTIFICATE-----\n")
	if _, err := certpath.LoadRoots(d.Write("roots.pem", d.Read("good.pem"), damaged)); !mentions(err, "block 2 is not a valid certificate") {
		t.Errorf("a damaged root: %v", err)
	}
}

func mentions(err error, words ...string) bool {
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			return false
		}
	}
	return true
}
