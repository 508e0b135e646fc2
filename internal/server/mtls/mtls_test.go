package mtls_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/workdir"
)

// Handshakes, reloading and revocation are tested through a server, in package serve.

func TestDialTakesOnlyAHostAndAPort(t *testing.T) {
	for address, ok := range map[string]bool{
		"localhost:7410": true, "[::1]:7410": true,
		"localhost": false, "localhost:": false, "https://localhost:7410": false, "unix:/tmp/socket": false, "": false,
	} {
		conn, err := mtls.Dial(address, mtls.Client{}) // connects only at the first call
		if (err == nil) != ok {
			t.Errorf("Dial(%q): %v", address, err)
		}
		if err == nil {
			conn.Close()
		}
	}
}

func TestAWrongFileOfRootsIsPointedOut(t *testing.T) {
	d := workdir.New(t)
	const certify = "openssl req -x509 -noenc -newkey ed25519 "
	d.Run(certify + "-keyout root.key -out root.pem -subj /CN=root")
	d.Run(certify + "-keyout leaf.key -out leaf.pem -subj /CN=leaf -CA root.pem -CAkey root.key -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:localhost")
	load := func(roots string) (*mtls.Trust, error) {
		return mtls.Files{Cert: d.Path("leaf.pem"), Key: d.Path("leaf.key"), StaffRoots: d.Path(roots)}.Load()
	}
	if warnings := must.Get(load("root.pem")).Warnings(); len(warnings) > 0 {
		t.Errorf("a root: %v", warnings)
	}
	if err := errors.Join(must.Get(load("leaf.pem")).Warnings()...); err == nil || !strings.Contains(err.Error(), `"CN=leaf" is not an authority's`) {
		t.Errorf("a leaf: %v", err)
	}
	if _, err := load("absent.pem"); err == nil || !strings.Contains(err.Error(), "put the staff roots in that file") {
		t.Errorf("no file: %v", err)
	}
}
