package serve

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/internal/trial/devpki"
)

// run runs a program in the rig's directory, and returns its output.
func (r *rig) run(stdin, program, args string) string {
	r.t.Helper()
	cmd := exec.CommandContext(r.t.Context(), pgtest.Program(r.t, program), strings.Fields(args)...)
	cmd.Dir, cmd.Stdin = r.dir, strings.NewReader(stdin)
	out, err := cmd.CombinedOutput()
	if err != nil {
		r.t.Fatalf("%s %s: %v\n%s", program, args, err, out)
	}
	return string(out)
}

func TestCertificatesMadeByOpenSSL(t *testing.T) {
	const caConfig = "[ca]\ndefault_ca=ca\ndatabase=index\ncrlnumber=number\ndefault_md=default\ndefault_crl_days=1\ncertificate=desks.pem\nprivate_key=desks.key\n"
	const leaf = " -addext basicConstraints=CA:FALSE"
	for name, keygen := range map[string]string{
		"ecdsa":   "ecparam -name secp384r1 -genkey", // SEC 1, after a block of parameters
		"ed25519": "genpkey -algorithm ed25519",
		"rsa":     "genrsa -traditional",
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, func(r *rig) {
				certify := func(name, more string) {
					r.run("", "openssl", keygen+" -out "+name+".key")
					r.run("", "openssl", "req -x509 -days 2 -key "+name+".key -out "+name+".pem -subj /CN="+name+" "+more)
				}
				certify("devices", "")
				certify("staff", "")
				certify("desks", "-CA staff.pem -CAkey staff.key")
				certify("desk-1", "-CA desks.pem -CAkey desks.key -addext subjectAltName=URI:spiffe://example.org/registrar/desk-1"+leaf)
				certify("unit-7", "-CA devices.pem -CAkey devices.key"+leaf)
				certify("server", "-CA staff.pem -CAkey staff.key -addext subjectAltName=IP:127.0.0.1"+leaf)
				r.write("desk-1.pem", append(r.read("desk-1.pem"), r.read("desks.pem")...))
				r.servers = must.Get(devpki.LoadAuthority(r.path("staff")))
				r.write("ca.cnf", []byte(caConfig))
				r.write("index", nil)
				r.write("number", []byte("01\n"))
				r.run("", "openssl", "ca -config ca.cnf -gencrl -out crl.pem")
			})
			desk := r.dial(must.Get(devpki.Load(r.path("desk-1"))))
			r.wantAnswer(desk, forStaff, "registrar example.org/desk-1")
			r.wantAnswer(r.dial(must.Get(devpki.Load(r.path("unit-7")))), forVehicles, "vehicle UNIT-7")

			r.run("", "openssl", "ca -config ca.cnf -revoke desk-1.pem")
			r.run("", "openssl", "ca -config ca.cnf -gencrl -out new.pem")
			r.run("", "openssl", "crl -in new.pem -outform DER -out new.der")
			r.reloading(func() { must.Succeed(r.t, os.Rename(r.path("new.der"), r.path("crl.pem"))) })
			r.wantRefusal(desk, forStaff, revoked)
		})
	}
}

func TestGrpcurlBeforeAndAfterAReload(t *testing.T) {
	r := newRig(t)
	must.Succeed(r.t, r.registrar().Write(r.path("desk")))
	r.write("servers.pem", devpki.PEM(r.servers.Root()))
	for range 2 {
		flags := "-cacert servers.pem -cert desk.pem -key desk.key " + r.Addr()
		if out := r.run("", "grpcurl", flags+" list"); !strings.Contains(out, "test.Service") {
			t.Errorf("list: %s", out)
		}
		if out := r.run("", "grpcurl", flags+" grpc.health.v1.Health/Check"); !strings.Contains(out, `"SERVING"`) {
			t.Errorf("check: %s", out)
		}
		r.reloading(func() { r.write("server.pem", r.read("server.pem")) })
	}
}

func TestMetricsPassPromtool(t *testing.T) {
	r := newRig(t)
	r.wantAnswer(r.dial(must.Get(r.devices.Device("UNIT-7"))), forVehicles, "vehicle UNIT-7")
	r.wantRefusal(r.dial(r.registrar()), forVehicles, denied)
	_, metrics := r.get("/metrics")
	r.run(metrics, "promtool", "check metrics")
	if strings.Contains(metrics, "UNIT-7") || strings.Contains(metrics, "desk-1") {
		t.Error("a metric names a caller")
	}
}
