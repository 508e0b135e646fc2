package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"aee-trustee": main}) }

func TestOperatorsCommands(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata", RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("AEE_TRUSTEE_STATE", "state")
			return os.CopyFS(filepath.Join(env.WorkDir, "state"), os.DirFS("../../services/trustee/testdata/v1"))
		},
	})
}
