//go:build linux && faults

// Package faults_test breaks a running system and checks that nothing is lost.
//
// Each test starts a site (two replicas of each service, as processes, on a
// Postgres of their own), puts it under load, injects one kind of fault, and
// ends with the checks in invariants_test.go. Everything stays on loopback.
// The tests take minutes, so they are behind a build tag: run `make faults`.
package faults_test

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	issuerschema "github.com/aee-v2x/aee/migrations/issuer"
	openerschema "github.com/aee-v2x/aee/migrations/opener"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// patience bounds every wait. It is reached only by a test that fails.
const patience = 2 * time.Minute

const password = "only-for-this-test"

// The two services, which also give their names to their databases.
const (
	issuer = "issuer"
	opener = "opener"
)

var (
	services = []string{issuer, opener}
	rolesSQL = map[string]string{issuer: issuerschema.Roles, opener: openerschema.Roles}
	roles    = map[string]string{ // and their databases
		"aee_issuer_owner": issuer, "aee_issuer": issuer, "aee_registry_reader": issuer,
		"aee_opener_owner": opener, "aee_opener": opener,
	}
)

var bin string

func TestMain(m *testing.M) {
	bin = must.Get(os.MkdirTemp("", "aee-faults-"))
	defer os.RemoveAll(bin)
	// A test spends most of its time waiting for a timeout or a heartbeat. -parallel still overrides this.
	must.Do(flag.Set("test.parallel", strconv.Itoa(min(2*runtime.GOMAXPROCS(0), 8))))
	m.Run()
}

var build = sync.OnceValues(func() ([]byte, error) {
	return exec.Command("go", "build", "-o", bin, "../../cmd/aee", "../../cmd/aee-issuer", "../../cmd/aee-opener").CombinedOutput()
})

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if t.Failed() || time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// A site is both authorities, with the roles that production uses. Their
// databases share a server, so that one crash hits both.
type site struct {
	t        *testing.T
	kit      *devpki.Kit
	trust    *trust.Directory
	bin      string // the directory of the programs that it runs
	pg       *pgtest.Server
	replicas map[string][]*replica
}

// newSite returns a site whose databases are not yet migrated.
func newSite(t *testing.T) *site {
	t.Helper()
	s := &site{t: t, bin: bin, pg: newPostgres(t), replicas: map[string][]*replica{}}
	if out, err := build(); err != nil {
		t.Fatalf("building: %v\n%s", err, out)
	}
	s.kit = must.Get(devpki.Create(t.TempDir(), devpki.Options{}))
	s.trust = must.Get(trust.Load(s.kit.Path("trust")))
	for _, service := range services {
		pgtest.Exec(t, s.pg.URL(), "CREATE DATABASE "+service)
		pgtest.Exec(t, adminURL(s.pg, service), rolesSQL[service])
	}
	setPasswords(t, s.pg)
	return s
}

func newPostgres(t *testing.T) *pgtest.Server {
	t.Helper()
	return pgtest.Start(t, "shared_buffers=16MB", "wal_retrieve_retry_interval=100ms")
}

func migratedSite(t *testing.T) *site {
	t.Helper()
	s := newSite(t)
	for _, service := range services {
		s.run(s.migration(service, s.pg.Addr()))
	}
	return s
}

func setPasswords(t *testing.T, pg *pgtest.Server) {
	t.Helper()
	for role := range roles {
		pgtest.Exec(t, pg.URL(), fmt.Sprintf("ALTER ROLE %s PASSWORD '%s'", role, password))
	}
}

func roleURL(role, hosts, database string) string {
	return fmt.Sprintf("postgres://%s:%s@%s/%s?sslmode=disable&connect_timeout=2", role, password, hosts, database)
}

func adminURL(pg *pgtest.Server, database string) string {
	return strings.Replace(pg.URL(), "/postgres?", "/"+database+"?", 1)
}

// command prepares one of the programs, to run in the kit's directory. It does
// not outlive the test.
func (s *site) command(env []string, program string, args ...string) *exec.Cmd {
	if !filepath.IsAbs(program) {
		program = filepath.Join(s.bin, program)
	}
	cmd := exec.CommandContext(s.t.Context(), program, args...)
	cmd.Dir, cmd.Env = s.kit.Path("."), append([]string{"AEE_CONFIG_DIR=" + s.kit.Path("config")}, env...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

func (s *site) run(cmd *exec.Cmd) string {
	s.t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		s.t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

// refuses runs a command that must exit with 1 and say why.
func (s *site) refuses(cmd *exec.Cmd, why string) {
	s.t.Helper()
	var out bytes.Buffer
	cmd.Stdout, cmd.Stderr = &out, &out
	if err := cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	defer time.AfterFunc(patience, func() { _ = cmd.Process.Kill() }).Stop()
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 1 || !strings.Contains(out.String(), why) {
		s.t.Errorf("%s: %v, want a refusal with %q:\n%s", cmd, err, why, &out)
	}
}

func (s *site) migration(service, hosts string) *exec.Cmd {
	return s.command([]string{"AEE_DATABASE=" + roleURL("aee_"+service+"_owner", hosts, service)}, "aee-"+service, "migrate")
}

// routes are the hosts by which the services reach their databases.
type routes struct{ issuer, opener, registry string }

func via(hosts string) routes { return routes{hosts, hosts, hosts} }

func (s *site) server(service string, r routes) *exec.Cmd {
	env := map[string][]string{
		issuer: {"AEE_ISSUER_KEY=issuer/issuer.key", "AEE_DATABASE=" + roleURL("aee_issuer", r.issuer, issuer)},
		opener: {
			"AEE_OPENER_KEY=opener/opener.key", "AEE_LOG_KEY=opener/log.key",
			"AEE_DATABASE=" + roleURL("aee_opener", r.opener, opener),
			"AEE_REGISTRY=" + roleURL("aee_registry_reader", r.registry, issuer),
		},
	}
	return s.command(env[service], "aee-"+service, "--listen=127.0.0.1:0", "--ops-listen=127.0.0.1:0", "--log-format=text",
		"--trust=trust", "--cert="+service+"/server.pem", "--key="+service+"/server.key", "--staff-roots="+service+"/staff-roots.pem")
}

// serve starts two replicas of each service, in place of any that are running.
func (s *site) serve(r routes) {
	s.t.Helper()
	for _, service := range services {
		for len(s.replicas[service]) < 2 {
			s.replicas[service] = append(s.replicas[service], s.newReplica(service))
		}
		for _, replica := range s.replicas[service] {
			replica.routes = r
			replica.restart()
		}
	}
}

// A replica is a service's process, whose address changes at each start.
type replica struct {
	site    *site
	service string
	routes  routes
	addr    atomic.Pointer[string]
	ops     string
	process *os.Process
	kill    func() // with SIGKILL
	log     string
}

func (s *site) newReplica(service string) *replica {
	r := &replica{site: s, service: service, kill: func() {}, log: filepath.Join(s.t.TempDir(), "log")}
	s.t.Cleanup(func() {
		r.kill()
		if log, _ := os.ReadFile(r.log); s.t.Failed() {
			trouble := regexp.MustCompile(`.*level=(WARN|ERROR).*\n`).FindAll(log, 10)
			s.t.Logf("an %s replica logged:\n%s", service, bytes.Join(trouble, nil))
		}
	})
	return r
}

var listening = regexp.MustCompile(`msg=listening .*grpc=(\S+) ops=(\S+)\n`)

func (r *replica) restart() {
	t := r.site.t
	t.Helper()
	r.kill()
	log := must.Get(os.Create(r.log))
	defer log.Close()
	cmd := r.site.server(r.service, r.routes)
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	r.process = cmd.Process
	running, exited := context.WithCancel(context.Background())
	go func() {
		_ = cmd.Wait() // the log says why
		exited()
	}()
	r.kill = func() {
		_ = cmd.Process.Kill() // it may be dead already
		<-running.Done()
	}
	eventually(t, "the "+r.service+" to listen", func() bool {
		output := must.Get(os.ReadFile(r.log))
		if running.Err() != nil {
			t.Fatalf("the %s did not start:\n%s", r.service, output)
		}
		match := listening.FindSubmatch(output)
		if match != nil {
			r.addr.Store(new(string(match[1])))
			r.ops = string(match[2])
		}
		return match != nil
	})
}
