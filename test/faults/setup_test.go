//go:build linux && faults

package faults_test

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// slips are uses of the recipe that must cost no key: a renewal, and a name that an authority's key has.
const slips = `
cp maker/UNIT-100.key before
certify maker/UNIT-100 maker/root 5475 clientAuth URI:spiffe://acme.example/vehicle/UNIT-100
cmp maker/UNIT-100.key before
if certify tracing/opener tracing/server-root 365 serverAuth DNS:localhost; then exit 1; fi
`

// afterSetup has every certificate of the recipe used by its holder.
const afterSetup = `
until aee-opener probe; do kill -0 $!; sleep 0.1; done
unset AEE_CERT AEE_KEY
as() { who=$1; shift; aee "$@" --cert "$who.pem" --key "$who.key"; }
(unset "${!AEE_@}" && aee --profile desk-1 vehicle approve UNIT-100 --manufacturer Acme) # in her own shell
as maker/UNIT-100 obu join --store unit
for who in tracing/investigator-1 tracing/approver-1 court/judge-1; do as $who case list; done
as tracing/auditor-1 audit
as tracing/trustee-1 case list 2>&1 | grep 'has the role trustee'
as registration/clerk-1 vehicle list 2>&1 | grep 'refused your certificate'
`

// The guide's real installation, word for word but for the addresses, by an administrator who is no superuser.
func TestSetUpAsTheGuideSays(t *testing.T) {
	t.Parallel()
	if out, err := build(); err != nil {
		t.Fatalf("building: %v\n%s", err, out)
	}
	pgtest.Program(t, "openssl")
	home := t.TempDir()
	host, port, _ := net.SplitHostPort(hostedPostgres(t, home).Addr())
	issuerAddr, openerAddr := freeAddress(t), freeAddress(t)
	named := strings.NewReplacer("127.0.0.1", "localhost").Replace // as the certificates have it
	service := func(heading, address string) string {
		onLoopback := regexp.MustCompile(`AEE_LISTEN=\S+`).ReplaceAllString(guide(t, heading), "AEE_LISTEN="+address)
		return "export AEE_OPS_LISTEN=" + freeAddress(t) + "\n" + strings.ReplaceAll(onLoopback, "localhost:7410", named(address))
	}
	script := `trap 'status=$?; kill $(jobs -p) 2>/dev/null || true; wait; exit $status' EXIT` + "\n" +
		guide(t, "The key ceremony") + guide(t, "Certificates") + slips + service("The issuer", issuerAddr) +
		"until aee-issuer probe; do kill -0 $!; sleep 0.1; done; unset AEE_CRL\n" + service("The opener", openerAddr) +
		named("export AEE_ISSUER="+issuerAddr+" AEE_OPENER="+openerAddr) + afterSetup

	shell := exec.CommandContext(t.Context(), pgtest.Program(t, "bash"), "-eux", "-c", script)
	shell.Dir, shell.Env = home, []string{
		"HOME=" + home, "PATH=" + bin + ":" + filepath.Dir(pgtest.Program(t, "createdb")) + ":" + os.Getenv("PATH"),
		"PGHOST=" + host, "PGPORT=" + port, "PGUSER=admin", "PGSSLROOTCERT=" + filepath.Join(home, "postgres-root.pem"), "REPLICA=" + host,
	}
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	defer time.AfterFunc(patience, func() { _ = syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) }).Stop()
	if out, err := shell.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}

	roadside := must.Get(devpki.Load(filepath.Join(home, "roads/junction-7")))
	receiver := must.Get(obu.NewReceiver(obu.ReceiverConfig{Trust: must.Get(obu.OpenTrust(filepath.Join(home, "public")))}))
	if _, err := obu.NewController(receiver, roadside.Key, roadside.Chain); err != nil {
		t.Errorf("the roadside unit's certificate: %v", err)
	}
}

// guide returns the commands of a section of the guide.
func guide(t *testing.T, heading string) (script string) {
	t.Helper()
	_, section, _ := strings.Cut(string(must.Get(os.ReadFile("../../docs/setup.md"))), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	for _, block := range regexp.MustCompile("(?s)```(?:sh|console)\n(.*?)```").FindAllStringSubmatch(section, -1) {
		script += prompt.ReplaceAllString(block[1], "")
	}
	if script == "" {
		t.Fatalf("the guide has no commands under %q", heading)
	}
	return script
}

// hostedPostgres starts a server with TLS, and leaves in home its root and the password of an administrator.
func hostedPostgres(t *testing.T, home string) *pgtest.Server {
	t.Helper()
	pg, root := pgtest.Start(t, "shared_buffers=16MB", "fsync=on"), must.Get(devpki.NewAuthority("Postgres", devpki.Around(time.Now())))
	server := filepath.Join(home, "postgres")
	must.Succeed(t, must.Get(root.Server("127.0.0.1")).Write(server))
	pg.Shell(`umask 077; echo "$CERT" >data/server.crt; echo "$KEY" >data/server.key; echo ssl=on >>data/postgresql.conf`,
		"CERT="+string(must.Get(os.ReadFile(server+".pem"))), "KEY="+string(must.Get(os.ReadFile(server+".key"))))
	pg.Restart()
	addAdministrator(t, pg)
	must.Succeed(t, os.WriteFile(filepath.Join(home, "postgres-root.pem"), devpki.PEM(root.Root()), 0o600))
	must.Succeed(t, os.WriteFile(filepath.Join(home, ".pgpass"), []byte("*:*:*:admin:"+password+"\n"), 0o600))
	return pg
}

// addAdministrator makes the role "admin", with the rights that a hosted Postgres gives.
func addAdministrator(t *testing.T, pg *pgtest.Server) {
	t.Helper()
	pgtest.Exec(t, pg.URL(), "CREATE ROLE admin LOGIN CREATEDB CREATEROLE PASSWORD '"+password+"'")
}

func freeAddress(t *testing.T) string {
	t.Helper()
	listener := must.Get(net.Listen("tcp", "127.0.0.1:0"))
	must.Succeed(t, listener.Close())
	return listener.Addr().String()
}
