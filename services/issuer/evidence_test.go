package issuer

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

func TestRevokeByAQuorumsEvidence(t *testing.T) {
	const vectors = "../../pkg/aee/evidence/testdata/quorum-vectors/"
	w := sqliteWorld(t)
	for _, path := range must.Get(filepath.Glob(vectors + "trust/*")) { // the issuer judges by the directory as it is now
		copyFile(t, path, w.Path("trust/"+filepath.Base(path)))
	}
	revoke := func(name string) (*aeev1.VehicleAction, error) {
		return w.revokeByEvidence(bytes.NewReader(must.Get(os.ReadFile(vectors + name))))
	}
	named := evidence.Judge(must.Get(trust.Load(vectors+"trust")), must.Get(os.ReadFile(vectors+"accept-ordinary.json"))).Finding.Vehicle.String()
	w.approve(named)
	refused(t, errOf(revoke("refuse-too-few-shares.json")), aeev1.IssuerReason_ISSUER_REASON_EVIDENCE_REFUSED)
	equal(t, "revoked", must.Get(revoke("accept-ordinary.json")).GetVehicleId(), named)

	must.Succeed(t, os.Rename(w.Path("trust/quorums.pem"), w.Path("trust/quorums.pem.txt")))
	refused(t, errOf(revoke("accept-ordinary.json")), aeev1.IssuerReason_ISSUER_REASON_CANNOT_JUDGE)
}
