package trust_test

import (
	"crypto/x509"
	"errors"
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

func TestEachFileFeedsOnlyItsOwnKind(t *testing.T) {
	kit, err := devpki.Create(t.TempDir(), devpki.Options{})
	must.Succeed(t, err)
	dir, err := trust.Load(kit.Path("trust"))
	must.Succeed(t, err)
	if _, ok := dir.Groups().ByID(kit.Group.ID()); !ok || len(dir.LogKeys()) != 1 ||
		!dir.DeviceRoots().Equal(kit.Devices.Pool()) || !dir.ServerRoots().Equal(kit.Servers.Pool()) || !dir.RoadsideRoots().Equal(kit.Roadside.Pool()) {
		t.Error("the directory does not hold what was written")
	}

	must.Succeed(t, errors.Join(os.Remove(kit.Path("trust/server-roots.pem")), os.Remove(kit.Path("trust/log.pub"))))
	dir, err = trust.Load(kit.Path("trust"))
	must.Succeed(t, err)
	if !dir.ServerRoots().Equal(x509.NewCertPool()) || len(dir.LogKeys()) != 0 {
		t.Error("an absent file trusts somebody")
	}

	must.Succeed(t, os.Symlink("gone", kit.Path("trust/log.pub")))
	if _, err := trust.Load(kit.Path("trust")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a dangling log.pub: got %v", err)
	}
}

func TestADamagedFileIsNamed(t *testing.T) {
	kit, err := devpki.Create(t.TempDir(), devpki.Options{})
	must.Succeed(t, err)
	secret, err := os.ReadFile(kit.Path("opener/log.key"))
	must.Succeed(t, err)
	for _, name := range []string{"group.pem", "device-roots.pem", "server-roots.pem", "roadside-roots.pem", "log.pub"} {
		path := kit.Path("trust/" + name)
		good, err := os.ReadFile(path)
		must.Succeed(t, err)
		for _, bad := range [][]byte{nil, good[:len(good)-10], secret} {
			must.Succeed(t, os.WriteFile(path, bad, 0o600))
			_, err := trust.Load(kit.Path("trust"))
			if err == nil || !strings.Contains(err.Error(), name) || strings.Contains(err.Error(), "PRIVATE") {
				t.Errorf("%s: got %v", name, err)
			}
		}
		must.Succeed(t, os.WriteFile(path, good, 0o600))
	}
}

func TestANilDirectoryTrustsNothing(t *testing.T) {
	var dir *trust.Directory
	if len(dir.Groups().All()) != 0 || len(dir.LogKeys()) != 0 || !dir.DeviceRoots().Equal(x509.NewCertPool()) {
		t.Error("it trusts something")
	}
}
