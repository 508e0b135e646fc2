package mtls_test

import (
	"encoding/pem"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/trial/devpki"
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

func FuzzParseCRLs(f *testing.F) {
	authority, err := devpki.NewAuthority("root", devpki.Around(time.Now()))
	if err != nil {
		f.Fatal(err)
	}
	list, err := authority.CRL(authority.Root())
	if err != nil {
		f.Fatal(err)
	}
	block, _ := pem.Decode(list)
	f.Add(list)
	f.Add(block.Bytes)
	f.Fuzz(func(t *testing.T, data []byte) {
		if lists, err := mtls.ParseCRLs(data); err == nil && len(lists) == 0 {
			t.Error("neither a list nor an error")
		}
	})
}
