package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

// serviceFlags run each service from the directory dev, on SQLite.
var serviceFlags = map[string][]string{
	"issuer": {"--issuer-key=dev/issuer/issuer.key", "--database=issuer.db"},
	"opener": {"--opener-key=dev/opener/opener.key", "--log-key=dev/opener/log.key", "--database=opener.db", "--registry=issuer.db"},
}

var listening = regexp.MustCompile(`msg=listening .*grpc=(\S+) ops=(\S+)`)

type (
	runningKey struct{}
	running    map[string]func() error // stops a service, by its name
)

// start SERVICE FLAGS... starts a service on free ports, with its log in
// SERVICE.log, and points the tool's variables at it. Later flags win.
func start(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) == 0 || serviceFlags[args[0]] == nil {
		ts.Fatalf("usage: start issuer|opener FLAGS...")
	}
	name := args[0]
	flags := append([]string{
		"--listen=127.0.0.1:0", "--ops-listen=127.0.0.1:0", "--log-format=text", "--trust=dev/trust",
		"--cert=dev/" + name + "/server.pem", "--key=dev/" + name + "/server.key", "--staff-roots=dev/" + name + "/staff-roots.pem",
	}, serviceFlags[name]...)
	log, err := os.Create(ts.MkAbs(name + ".log"))
	ts.Check(err)
	defer log.Close()
	bin := filepath.SplitList(ts.Getenv("PATH"))[0]
	cmd := exec.Command(filepath.Join(bin, "aee-"+name), append(flags, args[1:]...)...)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = ts.MkAbs("."), []string{}, log, log
	ts.Check(cmd.Start())

	var exit error
	exited := make(chan struct{})
	go func() {
		exit = cmd.Wait()
		close(exited)
	}()
	stop := func() error {
		_ = cmd.Process.Signal(syscall.SIGTERM) // it may have stopped already
		<-exited
		return exit
	}
	ts.Value(runningKey{}).(running)[name] = stop
	ts.Defer(func() { _ = stop() })

	addresses := awaitListening(ts, log.Name(), exited)
	ts.Setenv("AEE_TRUST", ts.MkAbs("dev/trust"))
	ts.Setenv("AEE_"+strings.ToUpper(name), addresses[0])
	ts.Setenv(strings.ToUpper(name)+"_OPS", addresses[1])
}

func awaitListening(ts *testscript.TestScript, log string, exited <-chan struct{}) []string {
	deadline := time.After(time.Minute)
	for {
		if match := listening.FindStringSubmatch(ts.ReadFile(log)); match != nil {
			return match[1:]
		}
		select {
		case <-time.After(10 * time.Millisecond):
			continue
		case <-exited:
		case <-deadline:
		}
		ts.Fatalf("the service did not start:\n%s", ts.ReadFile(log))
	}
}

// halt SERVICE stops a service, which must exit cleanly.
func halt(ts *testscript.TestScript, neg bool, args []string) {
	services := ts.Value(runningKey{}).(running)
	if neg || len(args) != 1 || services[args[0]] == nil {
		ts.Fatalf("usage: halt SERVICE, once it has started")
	}
	ts.Check(services[args[0]]())
}
