package load

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/fault"
)

// checkOneIn is the share of vehicles whose credentials are checked, once the clock has stopped.
const checkOneIn = 100

// Report is what a run measured.
type Report struct {
	Seconds              float64 `json:"seconds"`
	Enrolments           int     `json:"enrolments"`
	EnrolmentsPerSecond  float64 `json:"enrolments_per_second"`
	Credentials          int     `json:"credentials"`
	CredentialsPerSecond float64 `json:"credentials_per_second"`
	CredentialsChecked   int     `json:"credentials_checked"`
	Latency              Latency `json:"latency_ms"`
	// Shed counts the calls that were turned away with a hint when to try again.
	Shed int `json:"shed"`
	// Unfinished counts the vehicles that had not enrolled when the time was up, or the run was interrupted.
	Unfinished int `json:"unfinished"`
	// Errors counts the enrolments that failed, by reason.
	Errors map[string]int `json:"errors"`
	Issuer *Usage         `json:"issuer,omitempty"`

	firstError error
}

// Latency is the time that answered calls took, handshake included, in milliseconds.
type Latency struct {
	P50 float64 `json:"p50"`
	P90 float64 `json:"p90"`
	P99 float64 `json:"p99"`
	Max float64 `json:"max"`
}

func (f *fleet) report(elapsed time.Duration) *Report {
	r := &Report{Seconds: elapsed.Seconds(), Errors: make(map[string]int)}
	var latencies []time.Duration
	for i := range f.vehicles {
		v := &f.vehicles[i]
		r.Shed += v.shed
		if len(v.credentials) > 0 && r.Enrolments%checkOneIn == 0 {
			r.CredentialsChecked += len(v.credentials)
			if err := f.check(v); err != nil {
				r.fail("BAD_CREDENTIAL", err)
				continue
			}
		}
		switch {
		case v.err != nil:
			r.fail(cmp.Or(fault.From(v.err).Reason, "NO_ANSWER"), v.err)
		case len(v.credentials) > 0:
			r.Enrolments++
			r.Credentials += len(v.credentials)
			latencies = append(latencies, v.latency)
		default:
			r.Unfinished++
		}
	}
	r.EnrolmentsPerSecond, r.CredentialsPerSecond = float64(r.Enrolments)/r.Seconds, float64(r.Credentials)/r.Seconds
	r.Latency = percentiles(latencies)
	return r
}

func (r *Report) fail(reason string, err error) {
	r.Errors[reason]++
	r.firstError = cmp.Or(r.firstError, err)
}

// percentiles takes the nearest rank.
func percentiles(latencies []time.Duration) Latency {
	if len(latencies) == 0 {
		return Latency{}
	}
	slices.Sort(latencies)
	at := func(percent int) float64 { return milliseconds(latencies[(len(latencies)*percent+99)/100-1]) }
	return Latency{P50: at(50), P90: at(90), P99: at(99), Max: at(100)}
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// Err returns an error if any enrolment failed.
func (r *Report) Err() error {
	if r.firstError == nil {
		return nil
	}
	return fmt.Errorf("enrolments failed, the first with: %w", r.firstError)
}

// Print writes the report for people.
func (r *Report) Print(w io.Writer) error {
	var errs []string
	for _, reason := range slices.Sorted(maps.Keys(r.Errors)) {
		errs = append(errs, fmt.Sprint(r.Errors[reason], " ", text.Printable(reason)))
	}
	var b strings.Builder
	fmt.Fprintf(&b, "enrolments   %d in %.1f s, %.0f a second\n", r.Enrolments, r.Seconds, r.EnrolmentsPerSecond)
	fmt.Fprintf(&b, "credentials  %d, %.0f a second; %d checked\n", r.Credentials, r.CredentialsPerSecond, r.CredentialsChecked)
	fmt.Fprintf(&b, "latency      p50 %.1f ms, p90 %.1f ms, p99 %.1f ms, max %.1f ms\n", r.Latency.P50, r.Latency.P90, r.Latency.P99, r.Latency.Max)
	fmt.Fprintf(&b, "shed         %d calls, each with a retry hint\n", r.Shed)
	fmt.Fprintf(&b, "errors       %s\n", cmp.Or(strings.Join(errs, ", "), "none"))
	if r.Unfinished > 0 {
		fmt.Fprintf(&b, "unfinished   %d vehicles, when the run ended\n", r.Unfinished)
	}
	if u := r.Issuer; u != nil {
		fmt.Fprintf(&b, "issuer       %.2f ms of CPU an enrolment, as much as %.0f ECDSA verifies here; %.0f MB resident\n",
			u.CPUMilliseconds, u.ECDSAVerifies, u.ResidentBytes/1e6)
	}
	_, err := io.WriteString(w, b.String())
	return err
}
