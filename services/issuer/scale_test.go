package issuer

import (
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/testkit/pgtest"
	"github.com/aee-v2x/aee/pkg/aee"
)

var largeRows = flag.Int("rows", 100_000, "filler rows in BenchmarkScale's large epoch")

// fill gives epoch 0 so many filler credentials, each with an enrolment and a vehicle.
func (w *world) fill(rows int) {
	w.exec("ALTER TABLE credentials_1_0 DROP CONSTRAINT credentials_1_0_locator_excl") // built faster afterwards
	const series = " FROM (SELECT n, 'F' || lpad(n::text, 16, '0') AS id FROM generate_series(1, $1) n) AS filler"
	w.exec(`INSERT INTO credentials_1_0 (group_no, epoch, enrolment_first, enrolment_last, vehicle, locator, exponent)
		SELECT 1, 0, 0, 3, id, decode(repeat(md5(id), 3), 'hex'), repeat('x', 32)::bytea`+series, rows)
	w.exec("ALTER TABLE credentials_1_0 ADD EXCLUDE USING hash (locator WITH =)")
	w.exec(`INSERT INTO enrolments_1_3 (group_no, first_epoch, last_epoch, signed_at, signed_first, signed_last, generation, vehicle, chain_digest, signature)
		SELECT 1, 0, 3, 0, 0, 3, 0, id, repeat('x', 32)::bytea, repeat('x', 71)::bytea`+series, rows)
	w.exec("INSERT INTO vehicles (id, version, approved_at, state, manufacturer) SELECT id, 0, 1, 'enrolled', ''"+series, rows)
	w.exec("ANALYZE")
}

// offence returns a signature by a vehicle that has not been looked up before.
func (w *world) offence(n int) (unit, *aee.Credential, *aeev1.CaseSubject) {
	u := w.approved(fmt.Sprint("CAR-", n))
	credential := parseCredentials(must.Get(u.send(u.request())))[0]
	event, id := must.Get(w.Group.Event(0, []byte("event"))), w.Group.ID()
	signature := must.Get(must.Get(must.Get(u.key.Accept(w.Group, 0, credential)).Signer(event)).GroupSign(nil))
	return u, credential, &aeev1.CaseSubject{GroupId: id[:], Event: event.Name(), Signature: signature.Bytes()}
}

// BenchmarkScale times the same calls, in turn, on an epoch of 10,000 rows and on
// a large one. It reports the medians in the large, and their ratio to the small.
func BenchmarkScale(b *testing.B) {
	type site struct {
		*world

		file  func(*aeev1.CaseSubject) func() []byte
		times map[string][]time.Duration
	}
	var sites []site
	for _, rows := range []int{10_000, *largeRows} {
		w := newWorld(b, pgtest.URL(b))
		w.fill(rows)
		sites = append(sites, site{w, w.tracer(w.Path("opener/opener.key")), make(map[string][]time.Duration)})
	}
	for n := 0; b.Loop(); n++ {
		for _, s := range sites {
			u, credential, subject := s.offence(n)
			open := s.file(subject)
			list := func(req *aeev1.ListVehiclesRequest) func() {
				return func() { must.Get(s.registrar.ListVehicles(b.Context(), req)) }
			}
			for _, call := range []struct {
				name string
				run  func()
			}{
				{"opening", func() { open() }},
				{"page", list(&aeev1.ListVehiclesRequest{PageToken: "F0000000000005000"})},
				{"revoked", list(&aeev1.ListVehiclesRequest{State: aeev1.VehicleState_VEHICLE_STATE_REVOKED})},
				{"no-match", list(&aeev1.ListVehiclesRequest{State: aeev1.VehicleState_VEHICLE_STATE_APPROVED, IdPrefix: "F"})},
				{"scrape", func() { s.get("/metrics") }},
			} {
				start := time.Now()
				call.run()
				s.times[call.name] = append(s.times[call.name], time.Since(start))
			}
			must.Succeed(b, u.traceable(s.db, credential))
		}
	}
	median := func(times []time.Duration) float64 {
		return slices.Sorted(slices.Values(times))[len(times)/2].Seconds()
	}
	for name, large := range sites[1].times {
		b.ReportMetric(1000*median(large), name+"-ms")
		b.ReportMetric(median(large)/median(sites[0].times[name]), name+"-ratio")
	}
}
