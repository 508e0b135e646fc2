//go:build linux && faults

package faults_test

import (
	"bufio"
	"errors"
	"io"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/pkg/aee"
)

func (r *replica) awaitLog(words string) {
	r.site.t.Helper()
	eventually(r.site.t, "the "+r.service+" to log "+words, func() bool { return strings.Contains(string(must.Get(os.ReadFile(r.log))), words) })
}

func TestSignalsAndChangedFiles(t *testing.T) {
	t.Parallel()
	s := migratedSite(t)
	s.serve(via(s.pg.Addr()))
	l := s.load()
	for _, service := range services {
		for _, r := range s.replicas[service] {
			r.awaitLog("database=" + service + " schema=" + service + " role=aee_" + service)
			must.Succeed(t, r.process.Signal(syscall.SIGHUP))
			r.awaitLog("reloaded the TLS files")
		}
		must.Succeed(t, os.WriteFile(s.kit.Path(service+"/server.key"), []byte("broken"), 0o600))
		for _, r := range s.replicas[service] {
			must.Succeed(t, r.process.Signal(syscall.SIGHUP))
			r.awaitLog("keeping the last good TLS files")
		}
	}
	l.check()
	must.Succeed(t, os.WriteFile(s.kit.Path("trust/group.pem"), nil, 0o600))
	s.replicas[issuer][0].awaitLog("group.pem has changed")
}

func TestExitCodesOfTheServices(t *testing.T) {
	t.Parallel()
	s := migratedSite(t)
	for _, service := range services {
		keyless := s.server(service, via(s.pg.Addr()))
		keyless.Args = slices.DeleteFunc(keyless.Args, func(arg string) bool { return strings.HasPrefix(arg, "--key=") })
		if out, _ := keyless.CombinedOutput(); keyless.ProcessState.ExitCode() != 2 || !strings.Contains(string(out), "give --key") {
			t.Errorf("the %s with no --key: %v\n%s", service, keyless.ProcessState, out)
		}

		// Once its log's reader has gone, the line that it logs on stopping raises SIGPIPE.
		cmd := s.server(service, via(s.pg.Addr()))
		log := must.Get(cmd.StderrPipe())
		must.Succeed(t, cmd.Start())
		for lines := bufio.NewScanner(log); !strings.Contains(lines.Text(), "msg=listening"); {
			if !lines.Scan() {
				t.Fatalf("the %s did not start: %v", service, cmd.Wait())
			}
		}
		must.Succeed(t, errors.Join(log.Close(), cmd.Process.Signal(syscall.SIGTERM)))
		if err := cmd.Wait(); err != nil {
			t.Errorf("the %s with nobody reading its log: %v", service, err)
		}
	}
}

func TestMetricsAnswerWhileTheDatabaseIsFrozen(t *testing.T) {
	t.Parallel()
	s := migratedSite(t)
	database := newProxy(t, s.pg.Addr())
	s.serve(via(database.addr()))
	database.frozen.Store(true)
	prometheus := http.Client{Timeout: 4 * time.Second} // a second short of the real one's limit
	var scrapes sync.WaitGroup
	for _, service := range services {
		scrapes.Go(func() {
			for range 2 { // on the pool's old connections, and then on new ones
				response, err := prometheus.Get("http://" + s.replicas[service][0].ops + "/metrics")
				if err != nil {
					t.Error(err)
					return
				}
				body, err := io.ReadAll(response.Body)
				if metrics := string(body); errors.Join(err, response.Body.Close()) != nil ||
					!strings.Contains(metrics, `aee_ready{authority="`+service+`"} 0`) || service == opener && !strings.Contains(metrics, "aee_opener_registry_up 0") {
					t.Errorf("the %s does not show the outage (%v):\n%s", service, err, metrics)
				}
			}
		})
	}
	scrapes.Wait()
}

// The load fails on any answer but the right one, and counts those to be repeated.
func TestContraryDatabaseDefaults(t *testing.T) {
	t.Parallel()
	for name, route := range ways {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t)
			for _, setting := range []string{"default_transaction_isolation = serializable", "bytea_output = escape", "standard_conforming_strings = off"} {
				pgtest.Exec(t, s.pg.URL(), "ALTER ROLE ALL SET "+setting)
			}
			hosts := route(s)
			for _, service := range services {
				s.run(s.migration(service, hosts))
			}
			s.serve(via(hosts))
			l := s.load()
			l.timeout.Store(int64(patience))
			var joins sync.WaitGroup
			for range 60 {
				joins.Go(func() {
					v := l.newVehicle()
					err := l.approve(t.Context(), v)
					grants, refusal := l.enrol(t.Context(), v, aee.GenerateMemberKey(), 1)
					if err != nil || refusal != nil || grants[0].retried {
						t.Errorf("a join failed at first: %v, %v", err, refusal)
					}
				})
			}
			joins.Wait()
			l.check()
		})
	}
}

// One replica has a fresh heartbeat, and the other lacks the row. Neither alone says that it is missing.
func TestTwoRegistryReplicasBehindOneAddress(t *testing.T) {
	t.Parallel()
	s, ctx := migratedSite(t), t.Context()
	behind := s.pg.Standby()
	// The pooler gives each transaction to the next of its connections, two of which lead to each replica.
	registry := pgtest.Pooler(t, roleURL("aee_registry_reader", newProxy(t, s.pg.Addr(), behind.Addr()).addr(), issuer))[0]
	var held []pgx.Tx
	for range 4 {
		held = append(held, must.Get(connect(t, registry).Begin(ctx)))
	}
	for _, tx := range held {
		must.Succeed(t, tx.Rollback(ctx))
	}
	s.serve(routes{s.pg.Addr(), s.pg.Addr(), must.Get(url.Parse(registry)).Host})
	pgtest.Exec(t, behind.URL(), "SELECT pg_wal_replay_pause()")
	replica := connect(t, behind.URL())
	eventually(t, "replay to pause", func() bool {
		return count(t, replica, "pg_get_wal_replay_pause_state() state WHERE state = 'paused'") == 1
	})

	c := newClients(s)
	c.timeout.Store(int64(patience))
	v := c.newVehicle()
	must.Succeed(t, c.approve(ctx, v))
	g := must.Get(c.enrol(ctx, v, aee.GenerateMemberKey(), 1))[0]
	cases := make([]string, 12)
	for i := range cases {
		cases[i] = must.Get(c.file(ctx, g))
	}
	filed, primary := time.Now().Unix(), connect(t, adminURL(s.pg, issuer))
	eventually(t, "a heartbeat after the filings", func() bool {
		var beat int64
		must.Succeed(t, primary.QueryRow(ctx, "SELECT beat_at FROM issuer.heartbeat").Scan(&beat))
		return beat > filed
	})

	lagging, investigator := 0, c.staff(opener, "investigator")
	other := connect(t, registry)
	for i, id := range cases {
		for range i % 3 { // so that the fetches do not fall into step with the pooler
			must.Succeed(t, other.Ping(ctx))
		}
		err := investigator.attempt(ctx, *s.replicas[opener][0].addr.Load(),
			aeev1.CaseService_FetchEvidence_FullMethodName, &aeev1.FetchEvidenceRequest{CaseId: id}, new(aeev1.FetchEvidenceResponse))
		if fault.Is(err, aeev1.OpenerReason_OPENER_REASON_REPLICA_LAGGING) {
			lagging++
		} else if err != nil {
			t.Error(err)
		}
	}
	if lagging == 0 || lagging == len(cases) {
		t.Errorf("%d of %d fetches met the replica that is behind, so the test proves nothing", lagging, len(cases))
	}
}
