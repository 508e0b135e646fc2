package main

import (
	"encoding/hex"
	"fmt"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

func init() { commands["subject"] = subject }

// subject FILE sets SIGNATURE, EPOCH and EVENT_NAME to those of an evidence file.
func subject(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) != 1 {
		ts.Fatalf("usage: subject FILE")
	}
	file, err := evidence.Parse([]byte(ts.ReadFile(args[0])))
	ts.Check(err)
	ts.Setenv("SIGNATURE", hex.EncodeToString(file.Signature))
	ts.Setenv("EPOCH", fmt.Sprint(file.Epoch))
	ts.Setenv("EVENT_NAME", hex.EncodeToString(file.Event))
}
