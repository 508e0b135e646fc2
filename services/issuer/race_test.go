package issuer

import (
	"fmt"
	"sync"
	"testing"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/pkg/aee"
)

const rounds = 6

// race lets calls go at the same moment, and waits for them all.
func race(calls ...func()) {
	var wg sync.WaitGroup
	start := make(chan struct{})
	for _, call := range calls {
		wg.Go(func() {
			<-start
			call()
		})
	}
	close(start)
	wg.Wait()
}

// entrant is a unit's call in a race.
type entrant struct {
	unit

	resp *aeev1.EnrolResponse
	err  error
}

// at readies the call, on a connection that is open already.
func (e *entrant) at(server *Server) func() {
	client, req := e.client(server), e.request()
	refused(e.w.t, errOf(client.Enrol(e.w.t.Context(), &aeev1.EnrolRequest{})), invalidRequest)
	return func() { e.resp, e.err = client.Enrol(e.w.t.Context(), req) }
}

// oneWins races units on two replicas, and asserts that all but one are refused for a reason.
func (w *world) oneWins(second *Server, reason fault.Reason, units ...unit) {
	w.t.Helper()
	entrants, calls := make([]entrant, len(units)), make([]func(), len(units))
	for i, u := range units {
		entrants[i].unit = u
		calls[i] = entrants[i].at([]*Server{w.server, second}[i%2])
	}
	race(calls...)
	winners := 0
	for _, e := range entrants {
		if e.err != nil {
			refused(w.t, e.err, reason)
			continue
		}
		winners++
		e.received(e.resp, 0, 3)
	}
	equal(w.t, "winners", winners, 1)
}

func (w *world) noVehicleHasTwoKeysInAnEpoch() {
	w.t.Helper()
	equal(w.t, "doubles", w.count("(SELECT 1 FROM credentials GROUP BY group_no, epoch, vehicle HAVING count(*) > 1) AS doubles"), 0)
}

func TestRacingJoins(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		second := w.replica()
		for round := range rounds {
			u := w.approved(fmt.Sprint("KEYS-", round))
			w.oneWins(second, aeev1.IssuerReason_ISSUER_REASON_KEY_NOT_BOUND, u, u.withNewKey(), u.withNewKey(), u.withNewKey())

			u = w.approved(fmt.Sprint("DEVICES-", round))
			w.oneWins(second, aeev1.IssuerReason_ISSUER_REASON_DEVICE_NOT_BOUND, u, u.withDevice(w.Devices))

			a, b := w.approved(fmt.Sprint("SHARE-A", round)), w.approved(fmt.Sprint("SHARE-B", round))
			b.key = a.key
			w.oneWins(second, aeev1.IssuerReason_ISSUER_REASON_KEY_TAKEN, a, b)
		}
		equal(t, "credentials", w.count("credentials"), rounds*3*4)
		w.noVehicleHasTwoKeysInAnEpoch()
	})
}

func TestRacingRepeatsAgree(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		second, u := w.replica(), w.approved("CAR-1")
		for round := range aee.Epoch(rounds) {
			w.enter(10 * round) // so that the replicas also race to make the partitions
			a, b := entrant{unit: u}, entrant{unit: u}
			race(a.at(w.server), b.at(second))
			must.Succeed(t, a.err)
			must.Succeed(t, b.err)
			same(t, a.resp, b.resp)
			u.received(a.resp, 10*round, 10*round+3)
		}
		equal(t, "device signatures", w.count("enrolments"), rounds)
	})
}

// Whichever wins, the time that the registrar is told must be true.
func TestRenewalRacesARegistrar(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		second := w.replica()
		for round := range 2 * rounds {
			act, loser := w.revoke, aeev1.IssuerReason_ISSUER_REASON_REVOKED
			if round%2 == 1 {
				act, loser = w.replaceKey, aeev1.IssuerReason_ISSUER_REASON_KEY_RETIRED
			}
			w.enter(0)
			renewal := entrant{unit: w.approved(fmt.Sprint("CAR-", round))}
			renewal.gets(0, 3)
			w.enter(1)
			var action *aeev1.VehicleAction
			race(renewal.at(second), func() { action = act(renewal.id.String()) })
			last := aee.Epoch(4)
			if renewal.err != nil {
				refused(t, renewal.err, loser)
				last = 3
			}
			equalTime(t, "effective", action.GetEffectiveTime(), w.Group.EpochEnd(last))
			equal(t, "credentials", w.count("credentials WHERE vehicle = $1", renewal.id.String()), int(last)+1)
			if w.enter(2); round%2 == 1 {
				renewal.withNewKey().gets(last+1, 5)
			}
		}
		w.noVehicleHasTwoKeysInAnEpoch()
	})
}

// This pins the interleaving that the races above can only make likely.
func TestAChangeAfterTheReadIsSeen(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		u := w.approved("CAR-1")
		cal := must.Get(loadCalendar(must.Get(aee.NewGroups(w.Group)), w.config.IssuerKeys, 3, w.now()))
		s := &service{store: store{w.db}, calendar: cal}
		var seen []state
		err := s.update(t.Context(), u.id, func(v *vehicle) (change, error) {
			if seen = append(seen, v.state); len(seen) == 1 {
				w.revoke("CAR-1")
			}
			return change{}, nil
		})
		must.Succeed(t, err)
		same(t, seen, []state{stateApproved, stateRevoked})

		err = s.update(t.Context(), u.id, func(*vehicle) (change, error) {
			w.replaceKey("CAR-1")
			return change{}, nil
		})
		refused(t, err, aeev1.IssuerReason_ISSUER_REASON_CONTENDED)
	})
}

func TestRacingRegistrarsActOnce(t *testing.T) {
	each(t, func(t *testing.T, w *world) {
		desks := []aeev1.RegistrarServiceClient{w.registrar, w.desk(w.replica())}
		for round := range rounds {
			a, b := fmt.Sprint("A", round), fmt.Sprint("B", round)
			var approved [2]uint32
			approve := func(desk int, ids ...string) func() {
				return func() {
					approved[desk] = must.Get(desks[desk].ApproveVehicles(t.Context(), &aeev1.ApproveVehiclesRequest{VehicleIds: ids})).GetApprovedCount()
				}
			}
			race(approve(0, a, b), approve(1, b, a))
			equal(t, "approved", approved[0]+approved[1], 2)

			replace := func(desk int) func() {
				return func() {
					must.Get(desks[desk].ReplaceUnit(t.Context(), &aeev1.ReplaceUnitRequest{RequestId: "same", VehicleId: a, Reason: "test"}))
				}
			}
			race(replace(0), replace(1))
			equal(t, "entries", len(w.show(a).GetHistory()), 2)
		}
	})
}

// Plans are prepared only on direct connections, which this tells apart.
func TestThroughAPooler(t *testing.T) {
	t.Parallel()
	w := newWorld(t, pgtest.Pooler(t, pgtest.URL(t))[0])
	var calls []func()
	entrants := make([]entrant, 12)
	for i := range entrants {
		entrants[i].unit = w.approved(fmt.Sprint("CAR-", i))
		calls = append(calls, entrants[i].at(w.server))
	}
	race(calls...)
	for _, e := range entrants {
		must.Succeed(t, e.err)
		e.received(e.resp, 0, 3)
		equal(t, "prepared statements", w.count("pg_prepared_statements"), 0)
	}
}
