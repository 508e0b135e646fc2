// Package demo runs the whole system in one process: both services over mutual
// TLS on loopback, a fleet on the SDK, and the judge, all on one injected clock.
// Every step checks its own outcome.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/console"
	"github.com/aee-v2x/aee/internal/radio/search"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/internal/trial/traffic"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// Options say what the demo plays, and where. The zero value needs nothing installed.
type Options struct {
	Traffic  *traffic.Recording // a simulated fleet if nil
	Database string             // a Postgres URL; SQLite if empty
	Quorum   bool               // trustees hold the opener's key
	// Console, if set, has the demo stop at a junction and a waiting case, and
	// shows them until it returns.
	Console func(context.Context, console.Config) error
	Dir     string // where to keep the public results, if anywhere
}

// simulated is how many vehicles are simulated: the whole fleet, or the extra
// ones beside a recording. The last of them is the offender.
const simulated = 8

// A demo is the state that one step leaves for the next.
type demo struct {
	Options
	environment
	fleet    []*vehicle
	receiver *obu.Receiver // at the roadside
	heard    heard
	roadside roadside

	trustees      []*runningTrustee // those that are online
	inventedCourt *devpki.Authority // which only the opener trusts

	suspect  *search.Sender // the one that was at the junction
	evidence []byte
}

// Run plays the steps, and prints each with its result as it ends.
func Run(ctx context.Context, out io.Writer, options Options) (err error) {
	if err := checkKeepable(options.Dir); err != nil {
		return err
	}
	d := &demo{Options: options}
	if d.work, err = os.MkdirTemp("", "aee-demo-"); err != nil {
		return err
	}
	d.onExit(func() error { return os.RemoveAll(d.work) })
	defer func() { err = errors.Join(err, d.close()) }()

	for i, step := range d.steps() {
		start := time.Now()
		result, err := step.run(ctx)
		if err != nil {
			return fmt.Errorf("step %d, %q: %w", i+1, step.title, err)
		}
		fmt.Fprintf(out, "%d. %s (%d ms)\n   %s\n", i+1, step.title, time.Since(start).Milliseconds(), strings.ReplaceAll(result, "\n", "\n   "))
	}
	if err := d.keep(); err != nil || d.Console == nil {
		return err
	}
	return d.handOver(ctx)
}

type step struct {
	title string
	run   func(context.Context) (result string, err error)
}

func (d *demo) steps() []step {
	if d.Console != nil {
		return d.consoleSteps()
	}
	start := []step{{"Start the authorities", inTurn(d.makeKeys, d.startAuthorities)}}
	trace := []step{{"Find and trace the offender", inTurn(d.find, d.trace)}}
	if d.Quorum {
		start = []step{{"Hold the ceremony", d.makeKeys}, {"Start the authorities", inTurn(d.startAuthorities, d.startTrustees)}}
		trace = []step{{"Find the offender", d.find}, {"Let the opener try alone", d.openAlone}, {"Trace the offender lawfully", d.trace}}
	}
	return slices.Concat(start, []step{
		{"Enrol the fleet", d.enrolFleet},
		{"Broadcast and verify", d.broadcast},
		{"Catch a cheat", d.catchCheat},
		{"Change the slot", d.changeSlot},
	}, trace, []step{
		{"Judge the evidence", d.judge},
		{"Revoke it", d.revoke},
	})
}

// inTurn makes one step of two.
func inTurn(first, second func(context.Context) (string, error)) func(context.Context) (string, error) {
	return func(ctx context.Context) (string, error) {
		before, err := first(ctx)
		if err != nil {
			return "", err
		}
		after, err := second(ctx)
		return strings.TrimSpace(before + "\n" + after), err
	}
}

// expect turns an outcome that the step did not want into an error.
func expect(what string, got, want error) error {
	if !errors.Is(got, want) {
		return fmt.Errorf("%s should have given %q, but gave: %s", what, want.Error(), fmt.Sprint(got))
	}
	return nil
}
