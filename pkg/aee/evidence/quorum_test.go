package evidence_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

func quorumVector(name string) []byte {
	return must.Get(os.ReadFile("testdata/quorum-vectors/" + name + ".json"))
}

func quorumTrust() *trust.Directory { return must.Get(trust.Load("testdata/quorum-vectors/trust")) }

func TestQuorumFiles(t *testing.T) {
	refusals := map[string]evidence.Check{
		"refuse-another-approver-in-the-log":         evidence.CheckLog,
		"refuse-approval-of-another-order":           evidence.CheckOrder,
		"refuse-approved-after-the-expiry":           evidence.CheckOrder,
		"refuse-approved-by-an-investigator":         evidence.CheckOrder,
		"refuse-approved-by-the-filer":               evidence.CheckOrder,
		"refuse-approver-certificate-expired-before": evidence.CheckOrder,
		"refuse-approver-under-the-device-root":      evidence.CheckOrder,
		"refuse-first-format-for-a-generated-key":    evidence.CheckTrace,
		"refuse-labelled-as-the-first-format":        evidence.CheckFormat,
		"refuse-no-approval":                         evidence.CheckOrder,
		"refuse-no-log":                              evidence.CheckFormat,
		"refuse-no-order":                            evidence.CheckFormat,
		"refuse-one-approval-of-two":                 evidence.CheckOrder,
		"refuse-one-approver-twice":                  evidence.CheckOrder,
		"refuse-opening-of-another-case":             evidence.CheckLog,
		"refuse-order-for-another-signature":         evidence.CheckOrder,
		"refuse-order-from-before-a-restart":         evidence.CheckTrace,
		"refuse-too-few-shares":                      evidence.CheckTrace,
		"refuse-untrusted-quorum":                    evidence.CheckTrace,
		"refuse-warrant-altered":                     evidence.CheckTrace,
	}
	dir, paths := quorumTrust(), must.Get(filepath.Glob("testdata/quorum-vectors/*.json"))
	if len(paths) != len(refusals)+8 {
		t.Fatalf("%d files", len(paths))
	}
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".json")
		t.Run(name, func(t *testing.T) {
			v := evidence.Judge(dir, quorumVector(name))
			if wantVerdict(t, v, refusals[name]); errors.Is(v.Err(), trust.ErrIncomplete) {
				t.Errorf("the trust directory is blamed: %v", v.Err())
			}
			if v.Err() == nil {
				wantVerdict(t, evidence.Judge(dir, must.Get(must.Get(evidence.Parse(quorumVector(name))).Marshal())), holds)
			}
		})
	}
}

func TestTheVerdictNamesWhoOpened(t *testing.T) {
	found := evidence.Judge(quorumTrust(), quorumVector("accept-two-approvers")).Finding
	if len(found.Trustees) != found.Quorum.Threshold() || found.Trustees[0].Name != "office-1.example/trustee" ||
		len(found.Opening.Approvals) != 2 || found.WithoutTrustees {
		t.Errorf("found %+v with %+v", found, found.Opening)
	}
	alone := evidence.Judge(quorumTrust(), quorumVector("accept-first-format-for-a-split-key"))
	if !alone.Finding.WithoutTrustees || alone.Finding.Quorum != nil || !strings.Contains(alone.Checks[4].Detail, "no trustee took part") {
		t.Errorf("found %+v: %s", alone.Finding, alone.Checks[4].Detail)
	}
}

func TestAlteredQuorumFile(t *testing.T) {
	dir := quorumTrust()
	for name, tt := range map[string]struct {
		alter func(*evidence.File)
		want  evidence.Check
	}{
		"exponent":             {func(f *evidence.File) { f.QuorumProof.Exponent[31] ^= 1 }, evidence.CheckTrace},
		"shares reversed":      {func(f *evidence.File) { slices.Reverse(f.QuorumProof.Shares) }, evidence.CheckTrace},
		"subject's salt":       {func(f *evidence.File) { f.QuorumProof.Salt = f.Log.Salt }, evidence.CheckOrder},
		"approval's time":      {func(f *evidence.File) { f.QuorumProof.Approvals[0].Time = f.QuorumProof.Approvals[0].Time.Add(1e9) }, evidence.CheckOrder},
		"vehicle's salt":       {func(f *evidence.File) { f.Log.Salt = f.QuorumProof.Salt }, evidence.CheckLog},
		"only some checkpoint": {func(f *evidence.File) { f.Log = &evidence.LogProof{Checkpoint: f.Log.Checkpoint} }, evidence.CheckLog},
	} {
		t.Run(name, func(t *testing.T) {
			f := must.Get(evidence.Parse(quorumVector("accept-ordinary")))
			tt.alter(f)
			wantVerdict(t, evidence.Judge(dir, must.Get(f.Marshal())), tt.want)
			if err := f.Precheck(dir); (err == nil) != (tt.want == evidence.CheckLog) {
				t.Errorf("Precheck: %v", err)
			}
		})
	}
	withProof := bytes.Replace(quorumVector("accept-ordinary"), []byte("{"), []byte(`{"proof": "",`), 1)
	wantVerdict(t, evidence.Judge(dir, withProof), evidence.CheckFormat)
}

func TestAnIncompleteTrustDirectoryIsBlamed(t *testing.T) {
	for _, tt := range []struct{ evidence, file, renamed string }{
		{"accept-ordinary", "log.pub", "unrelated"},
		{"accept-ordinary", "quorums.pem", "unrelated"},
		{"accept-ordinary", "approver-roots.pem", "unrelated"},
		{"accept-ordinary", "device-roots.pem", "unrelated"},
		{"accept-first-format-for-a-split-key", "log.pub", "log.pub.txt"},
		{"refuse-first-format-for-a-generated-key", "quorums.pem", "quorum.pem"},
	} {
		dir := t.TempDir()
		must.Succeed(t, os.CopyFS(dir, os.DirFS("testdata/quorum-vectors/trust")))
		must.Succeed(t, os.Rename(filepath.Join(dir, tt.file), filepath.Join(dir, tt.renamed)))
		err := evidence.Judge(must.Get(trust.Load(dir)), quorumVector(tt.evidence)).Err()
		if !errors.Is(err, trust.ErrIncomplete) || !strings.Contains(err.Error(), "no "+tt.file) {
			t.Errorf("%+v: got %v", tt, err)
		}
	}
}

// FuzzQuorumFile checks that no edit to a file makes it prove anything new.
func FuzzQuorumFile(f *testing.F) {
	dir, sample := quorumTrust(), quorumVector("accept-ordinary")
	want := evidence.Judge(dir, sample).Finding
	f.Add(sample)
	f.Fuzz(func(t *testing.T, data []byte) {
		got := evidence.Judge(dir, data).Finding
		if got != nil && (got.Vehicle != want.Vehicle || got.Token != want.Token || got.Opening.Warrant != want.Opening.Warrant) {
			t.Fatalf("proved %+v", got)
		}
	})
}
