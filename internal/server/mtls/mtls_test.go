package mtls_test

import (
	"testing"

	"github.com/aee-v2x/aee/internal/server/mtls"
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
