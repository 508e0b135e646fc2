package main

import (
	"os"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/testkit/devquorum"
	"github.com/aee-v2x/aee/pkg/aee"
)

func init() { commands["absent-trustees"], commands["this-slot"] = absentTrustees, thisSlot }

// this-slot sets SLOT to the start of the present ten minutes, so that a short drive has one token.
func thisSlot(ts *testscript.TestScript, _ bool, _ []string) {
	ts.Setenv("SLOT", time.Now().UTC().Truncate(10*time.Minute).Format(time.RFC3339))
}

// absent-trustees NAME... splits the key in the directory dev among trustees who
// never answer, and of whom it takes two.
func absentTrustees(ts *testscript.TestScript, neg bool, names []string) {
	if neg || len(names) < 2 {
		ts.Fatalf("usage: absent-trustees NAME NAME...")
	}
	key, err := keyfile.Load[*aee.OpenerKey](ts.MkAbs("dev/opener/opener.key"))
	ts.Check(err)
	quorum, _, err := devquorum.Split(key, 2, names...)
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs("dev/trust/quorums.pem"), quorum.MarshalPEM(), 0o600))
}
