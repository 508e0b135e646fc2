// Package bench times the scheme through its public API, from bytes to bytes, as
// multiples of an ECDSA P-256 verification in the same run.
package bench

import (
	"context"
	"runtime"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/curve/vartime"
)

// The load that the figures stand for: a busy intersection's awareness messages.
const (
	Senders     = 144
	MessageSize = 200
)

// An Operation is one row of the results.
type Operation string

// The operations.
const (
	EventVerify      Operation = "event_verify"
	EventVerifyBatch Operation = "event_verify_batch"
	EventVerifyCold  Operation = "event_verify_cold"
	GroupVerify      Operation = "group_verify"
	GroupVerifyBatch Operation = "group_verify_batch"
	EventSign        Operation = "event_sign"
	GroupSign        Operation = "group_sign"
	Issue            Operation = "issue"
	Open             Operation = "open"
	Judge            Operation = "judge"
	PrecomputeDay    Operation = "precompute_day"
)

// Operations lists what is timed, in the order to show it.
var Operations = []struct {
	Operation
	What string
}{
	{EventVerify, "one message of a known sender"},
	{EventVerifyBatch, "per message, one from each sender at once"},
	{EventVerifyCold, "a sender with no table yet"},
	{GroupVerify, "decoding included"},
	{GroupVerifyBatch, "per hello, one from each sender at once"},
	{EventSign, "constant time"},
	{GroupSign, "constant time, tables ready"},
	{Issue, "check a join request, make one credential"},
	{Open, "decrypt and prove"},
	{Judge, "signature, join request and tracing proof"},
	{PrecomputeDay, "144 group signatures, from no tables"},
}

// A Result holds the medians over all rounds.
type Result struct {
	Platform     string                `json:"platform"`
	Arithmetic   string                `json:"arithmetic"` // the path that verified
	Rounds       int                   `json:"rounds"`
	ECDSA        float64               `json:"ecdsa_verify_microseconds"`
	Ratios       map[Operation]float64 `json:"ratios"`
	Microseconds map[Operation]float64 `json:"microseconds"`
}

// Run measures whole rounds, at least one, while they fit in the duration. It
// confines the process to one core meanwhile, so garbage collection counts too.
func Run(ctx context.Context, senders int, duration time.Duration) (*Result, error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	deadline := time.Now().Add(duration)
	f, err := newFleet(senders)
	if err != nil {
		return nil, err
	}
	ratios, micros := map[Operation][]float64{}, map[Operation][]float64{}
	var yardsticks []float64
	r := round{fleet: f, record: func(op Operation, s sample) {
		ratios[op] = append(ratios[op], s.took.Seconds()/s.ecdsa.Seconds())
		micros[op] = append(micros[op], microseconds(s.took))
		yardsticks = append(yardsticks, microseconds(s.ecdsa))
	}}
	result := &Result{
		Platform: runtime.GOOS + "/" + runtime.GOARCH, Arithmetic: Arithmetic(),
		Ratios: map[Operation]float64{}, Microseconds: map[Operation]float64{},
	}
	for last := time.Duration(0); result.Rounds == 0 || time.Until(deadline) > last; result.Rounds++ {
		start := time.Now()
		if err := r.run(); err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		last = time.Since(start)
	}
	result.ECDSA = median(yardsticks)
	for op := range ratios {
		result.Ratios[op], result.Microseconds[op] = median(ratios[op]), median(micros[op])
	}
	return result, nil
}

// Arithmetic names the path on which this process verifies.
func Arithmetic() string { return vartime.Fastest().String() }

func microseconds(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
}
