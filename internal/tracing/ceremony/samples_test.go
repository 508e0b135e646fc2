package ceremony_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/ceremony"
)

func samples(kind ceremony.Kind, pattern string) []*ceremony.File {
	return must.Get(ceremony.Read(kind, must.Get(filepath.Glob("testdata/v1/"+pattern))...))
}

// The samples are one ceremony, with the first trustee's directory before and after it accepted.
func TestSamplesOfTheFirstVersion(t *testing.T) {
	roster := must.Get(ceremony.ParseRoster(samples(ceremony.KindRoster, "roster.pem")[0]))
	dir, confirmations := ceremony.Directory{Path: t.TempDir()}, samples(ceremony.KindConfirmation, "confirmation-*")
	must.Succeed(t, os.CopyFS(dir.Path, os.DirFS("testdata/v1/before")))
	confirmation, _, err := dir.Accept(roster, samples(ceremony.KindDeal, "deal-*"))
	must.Succeed(t, err)
	quorum, after := must.Get(roster.Assemble(confirmations)), ceremony.Directory{Path: "testdata/v1/after"}
	for sample, made := range map[string][]byte{
		confirmations[0].Name:     confirmation.PEM(),
		after.SharePath(quorum):   must.Get(os.ReadFile(dir.SharePath(quorum))),
		"testdata/v1/quorums.pem": quorum.MarshalPEM(),
	} {
		if !bytes.Equal(made, must.Get(os.ReadFile(sample))) {
			t.Errorf("%s is made otherwise today", sample)
		}
	}
	drill := must.Get(ceremony.ParseDrill(samples(ceremony.KindDrill, "challenge.pem")[0]))
	answers := samples(ceremony.KindAnswer, "answer-*")
	for _, first := range []*ceremony.File{answers[0], must.Get(after.Answer(drill))} {
		_, err := drill.Check([]*ceremony.File{first, answers[1]})
		must.Succeed(t, err)
	}
}
