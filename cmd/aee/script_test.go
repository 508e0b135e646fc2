package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// commands are what scripts can use besides testscript's own commands.
// Other test files add to them in an init function.
var commands = map[string]func(ts *testscript.TestScript, neg bool, args []string){
	"as":      as,
	"capture": captureGroup,
	"exits":   exits,
	"halt":    halt,
	"start":   start,
}

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"aee": main})
}

func TestScripts(t *testing.T) {
	bin := t.TempDir()
	services, err := filepath.Glob("../aee-*")
	if err != nil {
		t.Fatal(err)
	}
	for _, service := range services {
		if out, err := exec.Command("go", "build", "-o", bin, service).CombinedOutput(); err != nil {
			t.Fatalf("building %s: %v\n%s", service, err, out)
		}
	}
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/script",
		Cmds:                commands,
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", bin+string(os.PathListSeparator)+env.Getenv("PATH"))
			env.Setenv("AEE_CONFIG_DIR", filepath.Join(env.WorkDir, ".config"))
			env.Setenv("REPO", root)
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			env.Values[runningKey{}] = running{}
			return nil
		},
	})
}

// as NAME takes the certificate of a role or a vehicle from the directory dev.
func as(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) != 1 {
		ts.Fatalf("usage: as NAME")
	}
	for _, dir := range []string{"staff", "vehicles"} {
		prefix := ts.MkAbs(filepath.Join("dev", dir, args[0]))
		if _, err := os.Stat(prefix + ".pem"); err == nil {
			ts.Setenv("AEE_CERT", prefix+".pem")
			ts.Setenv("AEE_KEY", prefix+".key")
			return
		}
	}
	ts.Fatalf("dev has no certificate for %s", args[0])
}

// capture VARIABLE REGEXP keeps the first group that matches in stdout.
func captureGroup(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) != 2 {
		ts.Fatalf("usage: capture VARIABLE REGEXP")
	}
	pattern, err := regexp.Compile("(?m)" + args[1])
	ts.Check(err)
	match := pattern.FindStringSubmatch(ts.ReadFile("stdout"))
	if len(match) < 2 {
		ts.Fatalf("no group of %#q matches stdout", args[1])
	}
	ts.Setenv(args[0], match[1])
}

// exits CODE PROGRAM ARGS... is exec with an exact exit code.
func exits(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 2 {
		ts.Fatalf("usage: exits CODE PROGRAM ARGS...")
	}
	code := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}
