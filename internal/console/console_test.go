package console_test

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/console"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/throwaway"
)

// seated returns a console for one role, and its issuer, which has the vehicle CAR-1.
func seated(t *testing.T, role string, options ...grpc.DialOption) (*console.Console, *throwaway.Authority) {
	a := must.Get(throwaway.Start(t.Context(), time.Minute, time.Now))
	t.Cleanup(func() { must.Succeed(t, a.Close()) })
	must.Get(a.AddVehicle(t.Context(), "CAR-1"))
	certificate := must.Get(a.IssuerStaff.Staff(role, "desk-9")).TLS()
	conn := must.Get(mtls.Dial(a.Issuer(), mtls.Client{Certificate: certificate, Roots: a.Servers.Pool()}, options...))
	t.Cleanup(func() { conn.Close() })
	return start(t, console.Config{Trust: a.Path("trust"), Users: []console.User{{Certificate: certificate, Issuer: conn}}}), a
}

func start(t *testing.T, config console.Config) *console.Console {
	c := must.Get(console.Start(config))
	t.Cleanup(func() { must.Succeed(t, c.Close()) })
	return c
}

// ask posts a reason if there is one, with headers as names and values in turn.
func ask(t *testing.T, link, reason string, headers ...string) (status int, page string) {
	t.Helper()
	req := must.Get(http.NewRequest(http.MethodGet, link, nil))
	if reason != "" {
		req = must.Get(http.NewRequest(http.MethodPost, link, strings.NewReader(url.Values{"reason": {reason}}.Encode())))
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	for i := 0; i < len(headers); i += 2 {
		if req.Header.Set(headers[i], headers[i+1]); headers[i] == "Host" {
			req.Host = headers[i+1]
		}
	}
	resp, err := http.DefaultClient.Do(req)
	must.Succeed(t, err)
	defer resp.Body.Close()
	return resp.StatusCode, string(must.Get(io.ReadAll(resp.Body)))
}

func isRevoked(t *testing.T, a *throwaway.Authority) bool {
	resp := must.Get(a.Registrar.GetVehicle(t.Context(), &aeev1.GetVehicleRequest{VehicleId: "CAR-1"}))
	return resp.GetVehicle().GetState() == aeev1.VehicleState_VEHICLE_STATE_REVOKED
}

func TestOnlyABrowserThatCameByTheLinkIsServed(t *testing.T) {
	c, a := seated(t, "registrar")
	link := must.Get(url.Parse(c.Link()))
	root, secret := "http://"+link.Host+"/", strings.Trim(link.Path, "/")
	for name, try := range map[string][]string{
		"no secret":           {root},
		"another secret":      {root + strings.Repeat("A", len(secret)) + "/"},
		"part of the secret":  {root + secret[:len(secret)-1] + "/"},
		"the secret too late": {root + "static/" + secret + "/"},
		"another host":        {c.Link(), "Host", "rebound.example:" + link.Port()},
		"another origin":      {c.Link(), "Origin", "http://elsewhere.example"},
		"another port":        {c.Link(), "Origin", "http://127.0.0.1:1"},
		"an opaque origin":    {c.Link(), "Origin", "null"},
		"another site's link": {c.Link(), "Sec-Fetch-Site", "cross-site"},
		"another port's link": {c.Link(), "Sec-Fetch-Site", "same-site"},
	} {
		for path, reason := range map[string]string{"": "", "static/console.js": "", "vehicles/CAR-1/revoke": "forged"} {
			status, page := ask(t, try[0]+path, reason, try[1:]...)
			if status != http.StatusForbidden || strings.Contains(page, secret) || strings.Contains(page, "CAR-1") {
				t.Errorf("%s, %q: %d %s", name, path, status, page)
			}
		}
	}
	if status, _ := ask(t, c.Link()+"vehicles/CAR-1/revoke?reason=linked", ""); status != http.StatusNotFound || isRevoked(t, a) {
		t.Fatalf("a link gave %d; revoked: %v", status, isRevoked(t, a))
	}
	if _, page := ask(t, c.Link(), ""); !strings.Contains(page, "CAR-1") {
		t.Errorf("a registrar's first page lists no vehicle:\n%s", page)
	}
	if status, page := ask(t, c.Link()+"vehicles/CAR-1/revoke", "stolen", "Origin", "http://"+link.Host); status != http.StatusOK || !isRevoked(t, a) {
		t.Errorf("its own page could not revoke: %d %s", status, page)
	}
}

func TestARoleHasOnlyItsOwnPages(t *testing.T) {
	c, a := seated(t, "clerk")
	for path, reason := range map[string]string{"vehicles/CAR-1/revoke": "no", "clerk-vehicles/CAR-1/revoke": "no", "lists": "", "queue": "", "audit": ""} {
		if status, _ := ask(t, c.Link()+path, reason); status != http.StatusNotFound || isRevoked(t, a) {
			t.Errorf("%s: %d", path, status)
		}
	}
	approver := must.Get(a.OpenerStaff.Staff("approver", "desk-9")).TLS()
	vehicle := must.Get(a.Devices.Device("CAR-1")).TLS()
	for want, certificate := range map[string]tls.Certificate{"--opener": approver, "no role": vehicle} {
		if _, err := console.Start(console.Config{Users: []console.User{{Certificate: certificate}}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestATicketLeadsToTheLinkOnce(t *testing.T) {
	ticket := start(t, console.Config{}).Ticket()
	if _, page := ask(t, ticket, ""); !strings.Contains(page, "Judge evidence") {
		t.Errorf("the first use gave:\n%s", page)
	}
	if status, _ := ask(t, ticket, ""); status != http.StatusForbidden {
		t.Errorf("the second use gave %d", status)
	}
}

func TestAnUploadPastTheLimitIsRefusedUnread(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	c := start(t, console.Config{})
	link := must.Get(url.Parse(c.Link()))
	conn := must.Get(net.Dial("tcp", link.Host))
	defer conn.Close()
	fmt.Fprintf(conn, "POST %sjudge HTTP/1.1\r\nHost: %s\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: %d\r\n\r\n", link.Path, link.Host, int64(1)<<40)
	announced, err := http.ReadResponse(bufio.NewReader(conn), nil)
	must.Succeed(t, err)
	defer announced.Body.Close()

	endless := io.MultiReader(strings.NewReader("--b\r\nContent-Disposition: form-data; name=evidence; filename=e\r\n\r\n"), io.LimitReader(zeros{}, 64<<20+100<<10))
	unannounced, err := http.Post(c.Link()+"judge", "multipart/form-data; boundary=b", endless)
	must.Succeed(t, err)
	defer unannounced.Body.Close()
	for _, resp := range []*http.Response{announced, unannounced} {
		if page := must.Get(io.ReadAll(resp.Body)); resp.StatusCode != http.StatusRequestEntityTooLarge || !strings.Contains(string(page), "64 MiB") {
			t.Errorf("%s\n%s", resp.Status, page)
		}
	}
	if left := must.Get(os.ReadDir(os.TempDir())); len(left) > 0 {
		t.Errorf("an upload was left behind: %v", left)
	}
}

func TestAFormHasFewPartsAndShortFields(t *testing.T) {
	link := start(t, console.Config{}).Link() + "judge"
	const field = "--b\r\nContent-Disposition: form-data; name=note\r\n\r\n"
	for _, try := range []struct{ body, want string }{
		{strings.Repeat(field+"\r\n", 200), "Choose one evidence file"},
		{strings.Repeat(field+"\r\n", 201), "More than 200 files and fields"},
		{field + strings.Repeat("x", 64<<10) + "\r\n", "Choose one evidence file"},
		{field + strings.Repeat("x", 64<<10+1) + "\r\n", "more than 64 KiB"},
	} {
		resp, err := http.Post(link, "multipart/form-data; boundary=b", strings.NewReader(try.body+"--b--"))
		must.Succeed(t, err)
		if page := must.Get(io.ReadAll(resp.Body)); !strings.Contains(string(page), try.want) {
			t.Errorf("want %q in:\n%s", try.want, page)
		}
		resp.Body.Close()
	}
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) { clear(p); return len(p), nil }
