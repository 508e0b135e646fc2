package console_test

import (
	"context"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/console"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/internal/trial/throwaway"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/services/issuer"
	"github.com/aee-v2x/aee/services/opener"
)

// post sends a form as the work called "mine".
func post(t *testing.T, link string, form url.Values) (status int, page string) {
	t.Helper()
	req := must.Get(http.NewRequest(http.MethodPost, link, strings.NewReader(form.Encode())))
	req.Header = http.Header{"Content-Type": {"application/x-www-form-urlencoded"}, "Aee-Work": {"mine"}}
	resp, err := http.DefaultClient.Do(req)
	must.Succeed(t, err)
	defer resp.Body.Close()
	return resp.StatusCode, string(must.Get(io.ReadAll(resp.Body)))
}

func capture(t *testing.T, pattern, page string) string {
	t.Helper()
	found := regexp.MustCompile(pattern).FindStringSubmatch(page)
	if found == nil {
		t.Fatalf("no %s in:\n%s", pattern, page)
	}
	return html.UnescapeString(found[1])
}

const shownField = `name="shown" value="(\w+)"`

// afterEachCall lets a test see and change the answers that a console gets.
func afterEachCall(see func(reply any)) grpc.DialOption {
	return grpc.WithChainUnaryInterceptor(func(ctx context.Context, method string, req, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
		defer see(reply)
		return invoke(ctx, method, req, reply, conn, options...)
	})
}

func TestAnOrderThatThePageDidNotShowIsNotSigned(t *testing.T) {
	kit := must.Get(devpki.Create(t.TempDir(), devpki.Options{Quorum: true}))
	registry := must.Get(issuer.Start(t.Context(), throwaway.IssuerConfig(kit, kit.Path("issuer.db"), time.Now)))
	defer registry.Close()
	server := must.Get(opener.Start(t.Context(), throwaway.OpenerConfig(kit, kit.Path("opener.db"), kit.Path("issuer.db"), time.Now)))
	defer server.Close()
	dial := func(who *devpki.Identity, options ...grpc.DialOption) *grpc.ClientConn {
		conn := must.Get(mtls.Dial(server.Addr(), mtls.Client{Certificate: who.TLS(), Roots: kit.Servers.Pool()}, options...))
		t.Cleanup(func() { conn.Close() })
		return conn
	}

	key, group := aee.GenerateMemberKey(), kit.Group.ID()
	request := must.Get(key.Join(kit.Group, must.Get(aee.ParseVehicleID("CAR-1"))))
	member := must.Get(key.Accept(kit.Group, 0, must.Get(kit.IssuerKey.Issue(request, 0))))
	signer := must.Get(member.Signer(must.Get(kit.Group.Event(0, []byte("noon")))))
	filed := must.Get(aeev1.NewCaseServiceClient(dial(must.Get(kit.OpenerStaff.Staff("investigator", "unit-1")))).FileCase(t.Context(), &aeev1.FileCaseRequest{
		Warrant: "W-1", Reason: "a grudge", ExpireTime: timestamppb.New(time.Now().Add(time.Hour)),
		Subject: &aeev1.CaseSubject{GroupId: group[:], Event: []byte("noon"), Signature: must.Get(signer.GroupSign(nil)).Bytes()},
	}))

	// Without the filing, nothing holds the opener to the reason that it shows.
	var lying atomic.Bool
	approver := must.Get(kit.Approvers.Staff("approver", "bench-1"))
	conn := dial(approver, afterEachCall(func(reply any) {
		if review, ok := reply.(*aeev1.ReviewCaseResponse); ok && lying.Load() {
			review.Filing, review.Case.Reason = nil, "a fatal crash"
		}
	}))
	link := start(t, console.Config{Trust: kit.Path("trust"), Users: []console.User{{Certificate: approver.TLS(), Opener: conn}}}).Link() + "queue/" + filed.GetCase().GetId()
	lying.Store(true)
	_, lie := ask(t, link, "")
	lying.Store(false)
	if status, page := post(t, link+"/approve", url.Values{"shown": {capture(t, shownField, lie)}}); !strings.Contains(page, "nothing was approved") {
		t.Fatalf("after a page with another reason: %d %s", status, page)
	}
	_, truth := ask(t, link, "")
	if status, page := post(t, link+"/approve", url.Values{"shown": {capture(t, shownField, truth)}}); !strings.Contains(page, "signed its order") {
		t.Errorf("after the true page: %d %s", status, page)
	}
}

func TestALongListTellsItsProgressAndIsPaged(t *testing.T) {
	var c *console.Console
	told := make(chan string, 2)
	c, _ = seated(t, "registrar", afterEachCall(func(reply any) {
		if _, ok := reply.(*aeev1.ApproveVehiclesResponse); ok {
			_, headway := ask(t, c.Link()+"progress/mine", "")
			told <- headway
		}
	}))
	var ids strings.Builder
	for i := range 5001 { // one more than a call takes
		fmt.Fprintf(&ids, "B%04d ", i)
	}
	form := url.Values{"ids": {ids.String()}}
	_, page := post(t, c.Link()+"lists/read", form)
	form.Set("shown", capture(t, shownField, page))
	if _, page = post(t, c.Link()+"lists/approve", form); !strings.Contains(page, "5001 vehicles approved") {
		t.Fatal(page)
	}
	before, during := <-told, <-told
	if _, after := ask(t, c.Link()+"progress/mine", ""); during != `{"doing":"Approving","done":5000,"total":5001}` || after != before {
		t.Errorf("before: %s; during: %s; after: %s", before, during, after)
	}

	_, page = ask(t, c.Link()+"vehicles?match=start&id=b01", "")
	_, next := ask(t, "http://"+must.Get(url.Parse(c.Link())).Host+capture(t, `href="([^"]+)">Next page`, page), "")
	for first, page := range map[string]string{"B0100": page, "B0150": next} {
		if got, rows := capture(t, `<code>(B\d+)`, page), strings.Count(page, "<code>B01"); got != first || rows != 50 {
			t.Errorf("a page has %d vehicles from %s, want 50 from %s", rows, got, first)
		}
	}
}

func TestAPageWorksAgainOnceItsServiceIsBack(t *testing.T) {
	c, a := seated(t, "registrar")
	must.Succeed(t, a.Stop())
	if status, page := ask(t, c.Link(), ""); status != http.StatusBadGateway || !strings.Contains(page, a.Issuer()) {
		t.Errorf("with the issuer down: %d %s", status, page)
	}
	must.Succeed(t, a.Restart(t.Context()))
	if status, page := ask(t, c.Link(), ""); !strings.Contains(page, "CAR-1") {
		t.Errorf("with the issuer back: %d %s", status, page)
	}
}
