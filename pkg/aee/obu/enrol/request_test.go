package enrol

import (
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/passfile"
	"github.com/aee-v2x/aee/internal/testkit/workdir"
)

func TestADeviceIsReadAsItsMakerExportedIt(t *testing.T) {
	d := workdir.New(t)
	right, wrong := d.Write("right", []byte("Werk 7\r\n")), d.Write("wrong", []byte("Werk 8\n"))
	d.Write("pass", []byte("Werk 7\n"))
	d.Run("openssl req -x509 -noenc -newkey ed25519 -keyout car.key -out car.pem -subj /CN=CAR")
	d.Run("openssl pkcs12 -export -in car.pem -inkey car.key -passout file:pass -out car.pfx")
	d.Run("openssl pkcs8 -topk8 -in car.key -passout file:pass -out car.p8")
	d.Write("both.pem", d.Read("car.pem"), d.Read("car.p8"))
	for _, c := range []struct{ cert, key, passphrase, refusal string }{
		{"car.pfx", "car.pfx", right, ""},
		{"car.pem", "car.p8", right, ""},
		{"both.pem", "car.key", "", ""}, // the encrypted copy is not needed
		{"both.pem", "both.pem", "", "both.pem: the file is encrypted: set AEE_PASSPHRASE_FILE"},
		{"car.pfx", "car.key", "", "car.pfx: the file is encrypted: set AEE_PASSPHRASE_FILE"},
		{"car.pem", "car.p8", wrong, "car.p8: the passphrase is wrong"},
	} {
		t.Setenv(passfile.Variable, c.passphrase)
		device, err := LoadDevice(d.Path(c.cert), d.Path(c.key))
		if c.refusal == "" && (err != nil || !keyfile.IsKeyOf(device.Key, device.Chain[0])) ||
			c.refusal != "" && (err == nil || !strings.Contains(err.Error(), c.refusal)) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
