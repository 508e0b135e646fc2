//go:build linux && faults

package faults_test

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/casework"
	"github.com/aee-v2x/aee/internal/tracing/ceremony"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
	"github.com/aee-v2x/aee/pkg/aee/trust"
	"github.com/aee-v2x/aee/services/trustee"
)

var buildTrustee = sync.OnceValues(func() ([]byte, error) {
	return exec.Command("go", "build", "-o", bin, "../../cmd/aee-trustee").CombinedOutput()
})

// A quorumSite is a site whose opener's key goes to trustees, each a process. It
// has one opener, which keeps its address.
type quorumSite struct {
	*clients
	db       *pgx.Conn // the opener's, as its administrator
	signer   grant
	judge    *devpki.Identity // an approver under the approver roots
	quorum   *aee.Quorum
	opener   *process
	trustees map[string]*process

	openerAddr, openerOps string
}

// A process is a program that a test starts again and again, with one log.
type process struct {
	log  string
	pid  int
	kill func() // with SIGKILL
}

func newProcess(t *testing.T, name string) *process {
	p := &process{log: filepath.Join(t.TempDir(), "log"), kill: func() {}}
	t.Cleanup(func() {
		p.kill()
		if log, _ := os.ReadFile(p.log); t.Failed() {
			t.Logf("%s logged:\n%s", name, log[max(0, len(log)-4000):])
		}
	})
	return p
}

func (p *process) start(cmd *exec.Cmd) {
	p.kill()
	log := must.Get(os.OpenFile(p.log, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600))
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	must.Do(cmd.Start())
	p.pid, p.kill = cmd.Process.Pid, sync.OnceFunc(func() { _, _ = cmd.Process.Kill(), cmd.Wait() }) // it may be dead already
}

// newQuorumSite returns a site with the single key, on which nothing runs yet.
func newQuorumSite(s *site) *quorumSite {
	t := s.t
	if out, err := buildTrustee(); err != nil {
		t.Fatalf("building: %v\n%s", err, out)
	}
	q := &quorumSite{
		clients: newClients(s), db: connect(t, adminURL(s.pg, opener)), opener: newProcess(t, opener), trustees: map[string]*process{},
		openerAddr: freeAddress(t), openerOps: freeAddress(t),
	}
	running, fixed := s.newReplica(issuer), new(replica)
	running.routes = via(s.pg.Addr())
	fixed.addr.Store(&q.openerAddr)
	s.replicas = map[string][]*replica{issuer: {running, running}, opener: {fixed, fixed}}
	return q
}

// begin migrates and starts both services, and enrols a vehicle.
func (q *quorumSite) begin() {
	q.upgrade()
	v := q.newVehicle()
	must.Succeed(q.t, q.approve(q.t.Context(), v))
	q.signer = must.Get(q.enrol(q.t.Context(), v, aee.GenerateMemberKey(), 0))[0]
}

// splitSite returns a site whose key is split and destroyed. No trustee runs yet.
func splitSite(t *testing.T, threshold int, names ...string) *quorumSite {
	t.Parallel()
	q := newQuorumSite(newSite(t))
	q.split(threshold, names...)
	q.destroyKey()
	q.begin()
	return q
}

// upgrade runs both services from the site's present programs.
func (q *quorumSite) upgrade() {
	for _, service := range services {
		q.run(q.migration(service, q.pg.Addr()))
	}
	q.replicas[issuer][0].restart()
	q.restartOpener()
}

func (q *quorumSite) restartOpener() {
	cmd := q.server(opener, via(q.pg.Addr()))
	cmd.Args = slices.DeleteFunc(cmd.Args, func(arg string) bool { return strings.Contains(arg, "listen=") })
	cmd.Args = append(cmd.Args, "--listen="+q.openerAddr, "--ops-listen="+q.openerOps)
	if _, err := os.Stat(q.kit.Path("opener/opener.key")); err != nil {
		cmd.Env = slices.DeleteFunc(cmd.Env, func(v string) bool { return strings.HasPrefix(v, "AEE_OPENER_KEY=") })
	}
	q.opener.start(cmd)
	eventually(q.t, "the opener", func() bool { return q.openerMetric("aee_ready") == 1 })
}

func (q *quorumSite) destroyKey() { must.Do(os.Remove(q.kit.Path("opener/opener.key"))) }

// openerMetric adds up the series that match a pattern.
func (q *quorumSite) openerMetric(series string) (sum float64) {
	resp, err := http.Get("http://" + q.openerOps + "/metrics")
	if err != nil {
		return 0
	}
	defer resp.Body.Close()
	page, _ := io.ReadAll(resp.Body) // a page that is cut off has fewer series
	for _, match := range regexp.MustCompile(`(?m)^`+series+`\S* (\S+)$`).FindAllSubmatch(page, -1) {
		sum += must.Get(strconv.ParseFloat(string(match[1]), 64))
	}
	return sum
}

func (q *quorumSite) directory(name string) ceremony.Directory {
	return ceremony.Directory{Path: q.kit.Path("trustees/" + name)}
}

// holdCeremony makes the quorum of a plan the newest in the trust directory.
func (q *quorumSite) holdCeremony(plan ceremony.Plan, names []string, deal func(*ceremony.Roster) []*ceremony.File) {
	for _, name := range names {
		dir := q.directory(name)
		plan.Cards = append(plan.Cards, must.Get(dir.Join(devpki.Domain+"/"+name)))
		if q.trustees[name] == nil {
			must.Do(must.Get(q.kit.OpenerStaff.Staff("trustee", name)).Write(dir.Path + "/client"))
			q.trustees[name] = newProcess(q.t, name)
		}
	}
	roster := must.Get(ceremony.NewRoster(plan))
	deals, confirmations := deal(roster), []*ceremony.File(nil)
	for _, name := range names {
		confirmation, _, err := q.directory(name).Accept(roster, deals)
		must.Succeed(q.t, err)
		confirmations = append(confirmations, confirmation)
	}
	q.quorum = must.Get(roster.Assemble(confirmations))
	earlier, _ := os.ReadFile(q.kit.Path("trust/quorums.pem")) // there is none before the first
	must.Do(os.WriteFile(q.kit.Path("trust/quorums.pem"), append(earlier, q.quorum.MarshalPEM()...), 0o600))
	q.trust = must.Get(trust.Load(q.kit.Path("trust")))
}

func (q *quorumSite) split(threshold int, names ...string) {
	approvers := must.Get(devpki.NewAuthority("approvers", devpki.Around(time.Now())))
	q.judge = must.Get(approvers.Staff("approver", "judge-1"))
	must.Do(os.WriteFile(q.kit.Path("trust/approver-roots.pem"), devpki.PEM(approvers.Root()), 0o600))
	key := must.Get(aee.ParsePEM[*aee.OpenerKey](must.Get(os.ReadFile(q.kit.Path("opener/opener.key")))))
	q.holdCeremony(ceremony.Plan{Threshold: threshold, Split: key.Public()}, names, func(r *ceremony.Roster) []*ceremony.File {
		return []*ceremony.File{must.Get(ceremony.Directory{Path: q.kit.Path("opener")}.Split(r, key))}
	})
}

// trusteeCommand runs aee-trustee with all of one trustee's settings.
func (q *quorumSite) trusteeCommand(name string, args ...string) *exec.Cmd {
	dir := q.directory(name).Path
	return q.command([]string{
		"AEE_OPENER=" + q.openerAddr, "AEE_TRUST=trust", "AEE_CERT=" + dir + "/client.pem", "AEE_KEY=" + dir + "/client.key",
		"AEE_TRUSTEE_KEY=" + dir + "/trustee.key", "AEE_SHARE=" + dir, "AEE_TRUSTEE_STATE=" + dir + "/state",
		"AEE_OPS_LISTEN=127.0.0.1:0", "AEE_POLL_INTERVAL=200ms", "AEE_DAILY_LIMIT=100",
	}, "aee-trustee", args...)
}

// runOnly starts these trustees anew, and kills the others.
func (q *quorumSite) runOnly(names ...string) {
	for name, p := range q.trustees {
		if p.kill(); slices.Contains(names, name) {
			p.start(q.trusteeCommand(name))
		}
	}
}

// journal returns the cases of which a trustee has recorded an event.
func (q *quorumSite) journal(name string, event trustee.Event) map[string]*trustee.Record {
	found := map[string]*trustee.Record{}
	for r, err := range trustee.Records(q.directory(name).Path + "/state") {
		if err == nil && r.Event == event { // a trustee that is just starting has none
			found[r.Order.Case] = r
		}
	}
	return found
}

func (q *quorumSite) sign() *aeev1.CaseSubject {
	group, epoch, name := q.kit.Group, q.signer.credential.Epoch(), []byte(rand.Text())
	member, id := must.Get(q.signer.key.Accept(group, epoch, q.signer.credential)), group.ID()
	signature := must.Get(must.Get(member.Signer(must.Get(group.Event(epoch, name)))).GroupSign(nil))
	return &aeev1.CaseSubject{GroupId: id[:], Epoch: uint32(epoch), Event: name, Signature: signature.Bytes()}
}

func (q *quorumSite) filed(subject *aeev1.CaseSubject) string {
	return must.Get(q.investigator.FileCase(q.t.Context(), &aeev1.FileCaseRequest{
		Warrant: "W-1", Reason: "a drill", ExpireTime: timestamppb.New(time.Now().Add(time.Hour)), Subject: subject,
	})).GetCase().GetId()
}

func (q *quorumSite) judges() aeev1.CaseServiceClient {
	return aeev1.NewCaseServiceClient(q.as(opener, q.judge))
}

func (q *quorumSite) approved(subject *aeev1.CaseSubject) string {
	id := q.filed(subject)
	must.Get(casework.Approve(q.t.Context(), q.judges(), q.trust, q.judge.TLS(), id, "", time.Now()))
	return id
}

// awaitAnswers fetches until the opener's account of the trustees has all these
// words. The case must not open meanwhile.
func (q *quorumSite) awaitAnswers(id string, words ...string) {
	q.t.Helper()
	eventually(q.t, fmt.Sprintf("the answers %q", words), func() bool {
		_, err := q.fetch(q.t.Context(), id, q.signer)
		if !casework.Awaiting(err) {
			q.t.Fatalf("fetching gave %v, and not the wait for trustees", err)
		}
		if slices.ContainsFunc(words, func(w string) bool { return !strings.Contains(err.Error(), w) }) {
			time.Sleep(200 * time.Millisecond) // a fetch costs more than a trustee's poll
			return false
		}
		return true
	})
}

// opens wants evidence against the site's vehicle, by the shares of exactly these trustees.
func (q *quorumSite) opens(id string, names ...string) {
	q.t.Helper()
	data, err := casework.Fetch(q.t.Context(), q.investigator, id, patience, nil)
	must.Succeed(q.t, err)
	if verdict := evidence.Judge(q.trust, data); verdict.Err() != nil || verdict.Finding.Vehicle != q.signer.id {
		q.t.Fatalf("the verdict is %v, %+v", verdict.Err(), verdict.Finding)
	}
	var gave []string
	if proof := must.Get(evidence.Parse(data)).QuorumProof; proof != nil {
		for _, share := range proof.Shares {
			gave = append(gave, strings.TrimPrefix(proof.Quorum.Trustees()[share[0]-1].Name, devpki.Domain+"/"))
		}
	}
	if slices.Sort(gave); !slices.Equal(gave, names) {
		q.t.Errorf("the shares are those of %v, want %v", gave, names)
	}
}

// adoptOpenerKey makes the site's group anew, on an opener key that is in a file.
func (s *site) adoptOpenerKey(name string) {
	key := must.Get(aee.ParsePEM[*aee.OpenerKey](must.Get(os.ReadFile(s.kit.Path(name)))))
	must.Do(os.Rename(s.kit.Path(name), s.kit.Path("opener/opener.key")))
	s.kit.Group = must.Get(aee.NewGroup(s.kit.Group.Schedule(), s.kit.IssuerKey.Public(), key.Public()))
	must.Do(os.WriteFile(s.kit.Path("trust/group.pem"), aee.MarshalPEM(s.kit.Group), 0o600))
	s.trust = must.Get(trust.Load(s.kit.Path("trust")))
}
