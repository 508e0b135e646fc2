package inspect

import (
	"bytes"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

// samples returns a text file of each kind, by the first line of its explanation.
func samples(t testing.TB) map[string][]byte {
	kit := must.Get(devpki.Create(t.TempDir(), devpki.Options{}))
	read := func(name string) []byte { return must.Get(os.ReadFile(kit.Path(name))) }
	log := must.Get(merklelog.ParseKey(read("opener/log.key")))
	entry := must.Get((&merklelog.Entry{Time: time.Now(), Case: "C", Actor: "aee.test/desk-1", Body: &merklelog.Withdrawal{Reason: "r"}}).Marshal())
	return map[string][]byte{
		"Log entries\n  count  2\n":             bytes.Repeat(append(entry, '\n'), 2),
		"Group":                                 read("trust/group.pem"),
		"Issuer public key":                     read("issuer/issuer.pub"),
		"Opener public key":                     read("opener/opener.pub"),
		"Issuer private key (secret)":           read("issuer/issuer.key"),
		"Opener private key (secret)":           read("opener/opener.key"),
		"Member private key (secret)":           aee.MarshalPEM(aee.GenerateMemberKey()),
		"Private key of a certificate (secret)": read("staff/auditor.key"),
		"Log private key (secret)":              read("opener/log.key"),
		"Log public key":                        read("trust/log.pub"),
		"Log checkpoint":                        must.Get(log.Sign(merklelog.Checkpoint{Origin: log.Name()})),
		"Certificate":                           read("staff/auditor.pem"),
		"Revocation list":                       must.Get(kit.Devices.CRL()),
		"Capture":                               []byte("time_ms,frame\n1700000000000,01\n"),
		"Evidence":                              must.Get(os.ReadFile("../../../pkg/aee/evidence/testdata/v1/evidence.json")),
	}
}

// shown returns all that a user would see.
func shown(data []byte) string {
	items, err := content(data[:min(len(data), headSize)], bytes.NewReader(data))
	if err == nil {
		var out strings.Builder
		if err = Print(&out, items...); err == nil {
			return out.String()
		}
	}
	return fmt.Sprint("error: ", err)
}

func TestEachKindIsKnownAsWindowsSavesIt(t *testing.T) {
	for kind, data := range samples(t) {
		crlf := bytes.ReplaceAll(data, []byte("\n"), []byte("\r\n"))
		for _, saved := range [][]byte{data, append([]byte("\uFEFF"), crlf...), must.Get(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(crlf))} {
			if got := shown(saved); !strings.HasPrefix(got, kind) {
				t.Errorf("%s is shown as:\n%s", kind, got)
			}
		}
	}
}

func TestATrusteesKeyIsShownAsOnItsCard(t *testing.T) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	got := shown(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must.Get(x509.MarshalPKCS8PrivateKey(key))}))
	if want := fmt.Sprintf("public key  %x\n  use         a certificate's, or a trustee's", key.Public()); !strings.Contains(got, want) {
		t.Errorf("got:\n%s", got)
	}
}

func TestARepeatedMessageCountsOnce(t *testing.T) {
	f := must.Get(evidence.Parse(samples(t)["Evidence"]))
	n := len(f.EventMessages)
	f.EventMessages = slices.Repeat(f.EventMessages, 3)
	got := strings.Join(strings.Fields(shown(must.Get(f.Marshal()))), " ")
	if want := fmt.Sprintf(" messages %d repeated messages %d ", n, 2*n); !strings.Contains(got, want) {
		t.Errorf("got %s, want %q", got, want)
	}
}

func TestNoSecretIsShownEvenFromADamagedFile(t *testing.T) {
	for kind, data := range samples(t) {
		if !strings.HasSuffix(kind, "(secret)") {
			continue
		}
		secrets := []string{string(data[len(data)-30 : len(data)-14])} // inside a log key's seed
		if block, _ := pem.Decode(data); block != nil {
			scalar := block.Bytes[:15]
			if len(block.Bytes) > 32 {
				scalar = block.Bytes[36:51] // where PKCS #8 puts it for P-256
			}
			secrets = []string{hex.EncodeToString(scalar), base64.StdEncoding.EncodeToString(scalar[:12])}
		}
		for cut := range data {
			for _, damaged := range [][]byte{data[cut:], data[:cut], bytes.Join([][]byte{data[:cut], data[cut+1:]}, nil)} {
				for _, secret := range secrets {
					if got := shown(damaged); strings.Contains(got, secret) {
						t.Fatalf("%s, damaged at %d:\n%s", kind, cut, got)
					}
				}
			}
		}
	}
}

func FuzzContent(f *testing.F) {
	for _, data := range samples(f) {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if got := shown(data); !strings.HasPrefix(got, "error: ") && (got == "" || strings.ContainsAny(got, "\x1b\r")) {
			t.Errorf("%q", got)
		}
	})
}
