// Package deploy_test checks the compose file, the Kubernetes manifests, the
// dashboards and the alerts. It is a module of its own, so that users of the SDK
// do not inherit what it needs.
package deploy_test

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// bin is where programs puts what it builds.
var bin string

func TestMain(m *testing.M) {
	bin = must(os.MkdirTemp("", "aee-bin-"))
	defer os.RemoveAll(bin)
	m.Run()
}

// must is for what fails only if the machine does.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return string(data)
}

// need skips a test for which something is missing, except in CI.
func need(t *testing.T, what string, err error) {
	t.Helper()
	if err != nil && os.Getenv("CI") != "" {
		t.Fatalf("CI needs %s: %v", what, err)
	}
	if err != nil {
		t.Skipf("this needs %s: %v", what, err)
	}
}

// shell runs a script with extra variables, and returns its standard output.
func shell(dir string, env []string, script string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.Command("bash", "-euo", "pipefail", "-c", script)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), env...), &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s%s", script, err, out, &stderr)
	}
	return string(out), err
}

// The flags are the Dockerfile's, so that the two share compiled packages.
var build = sync.OnceValue(func() error {
	_, err := shell("..", nil, "CGO_ENABLED=0 go build -trimpath -o "+bin+" ./cmd/aee ./cmd/aee-issuer ./cmd/aee-opener ./cmd/aee-trustee")
	return err
})

// programs builds the four programs, and returns a PATH variable that finds them.
func programs(t *testing.T) string {
	t.Helper()
	check(t, build())
	return "PATH=" + bin + string(filepath.ListSeparator) + os.Getenv("PATH")
}

func freePort() string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return strings.TrimPrefix(listener.Addr().String(), "127.0.0.1:")
}

// get returns the body of an answer of 200 from a port on loopback.
func get(port, path string) ([]byte, error) {
	client := http.Client{Timeout: 10 * time.Second}
	response, err := client.Get("http://127.0.0.1:" + port + path)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s: %s", path, response.Status, body)
	}
	return body, err
}

// eventually returns the last failure of try, if it has not succeeded in time.
func eventually(patience time.Duration, try func() error) error {
	for deadline := time.Now().Add(patience); ; time.Sleep(250 * time.Millisecond) {
		if err := try(); err == nil || time.Now().After(deadline) {
			return err
		}
	}
}
