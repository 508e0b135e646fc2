package throwaway

import (
	"time"

	"github.com/aee-v2x/aee/internal/server/serve"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/services/issuer"
	"github.com/aee-v2x/aee/services/opener"
)

// IssuerConfig sets up a kit's issuer on a free port of loopback.
func IssuerConfig(kit *devpki.Kit, database string, now func() time.Time) issuer.Config {
	return issuer.Config{
		Config: serving(kit, "issuer", now), Trust: kit.Path("trust"), Database: database,
		IssuerKeys: []string{kit.Path("issuer/issuer.key")}, EpochsAhead: 3,
	}
}

// OpenerConfig sets up a kit's opener likewise. The registry is the issuer's database.
// If the kit has a quorum, the opener holds no key.
func OpenerConfig(kit *devpki.Kit, database, registry string, now func() time.Time) opener.Config {
	config := opener.Config{
		Config: serving(kit, "opener", now), Trust: kit.Path("trust"), Database: database, Registry: registry,
		LogKey: kit.Path("opener/log.key"), Approvals: 1,
	}
	if kit.Quorum == nil {
		config.OpenerKeys = []string{kit.Path("opener/opener.key")}
	}
	return config
}

func serving(kit *devpki.Kit, service string, now func() time.Time) serve.Config {
	return serve.Config{
		Cert: kit.Path(service + "/server.pem"), Key: kit.Path(service + "/server.key"),
		StaffRoots: kit.Path(service + "/staff-roots.pem"), Now: now,
	}
}
