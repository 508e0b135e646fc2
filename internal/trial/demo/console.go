package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/aee-v2x/aee/internal/console"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/internal/radio/search"
	"github.com/aee-v2x/aee/internal/tracing/casework"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/internal/trial/traffic"
)

// posing is how many of the crossroads' cars are one vehicle.
const posing = 3

func (d *demo) consoleSteps() []step {
	start := inTurn(d.makeKeys, d.startAuthorities)
	if d.Quorum {
		start = inTurn(start, d.startTrustees)
	}
	return []step{
		{"Start the authorities", start},
		{"Enrol the fleet", d.enrolFleet},
		{"Record a junction", d.recordJunction},
		{"Leave a case waiting", d.leaveCases},
	}
}

func (d *demo) recordJunction(ctx context.Context) (string, error) {
	fleet, scene := d.fleet, d.Traffic
	if scene == nil {
		const first = traffic.RedLightRunner - posing
		ghosts, err := d.ghosts(fleet[first], posing)
		if err != nil {
			return "", err
		}
		d.nextSlot() // so that no token changes within the scene
		fleet = slices.Concat(fleet[:first], ghosts, fleet[len(fleet)-1:])
		scene = traffic.Crossroads(d.clock.Now())
	}
	if err := d.playFirst(ctx, fleet, scene); err != nil {
		return "", err
	}
	return fmt.Sprintf("A roadside unit recorded %d frames in %v.", d.roadside.frames, scene.Length().Round(time.Second)), d.roadside.out.Flush()
}

// leaveCases takes one case to its evidence, so that each role has something to
// see, and leaves one on the fastest car for the approver.
func (d *demo) leaveCases(ctx context.Context) (string, error) {
	frames, err := recording.Open([]string{d.kit.Path(roadsideFile)}, nil)
	if err != nil {
		return "", err
	}
	found, err := search.Tracks(ctx, d.pinned().Groups(), frames, search.Query{}, nil)
	if err != nil {
		return "", err
	}
	if len(found.Senders) == 0 {
		return "", errors.New("the recording has no message")
	}
	investigator, investigatorErr := d.caseWorker(d.opener, d.kit.OpenerStaff, "investigator", people["investigator"])
	approver, approverErr := d.caseWorker(d.opener, d.authorityOf("approver"), "approver", people["approver"])
	if err := errors.Join(investigatorErr, approverErr); err != nil {
		return "", err
	}
	d.suspect = slices.MaxFunc(found.Senders, func(a, b *search.Sender) int { return len(a.Track.Flags()) - len(b.Track.Flags()) })
	id, err := d.file(ctx, investigator, "DEMO-WARRANT-1", "The roadside unit reports a vehicle whose messages should be looked into.")
	if err == nil {
		err = d.approve(ctx, approver, id)
	}
	if err == nil {
		d.evidence, err = casework.Fetch(ctx, investigator, id, patience, nil)
	}
	if err != nil {
		return "", err
	}
	d.suspect = slices.MaxFunc(found.Senders, func(a, b *search.Sender) int { return cmp.Compare(a.Track.TopSpeed().Value, b.Track.TopSpeed().Value) })
	id, err = d.file(ctx, investigator, "DEMO-WARRANT-2", "A witness saw this car cross the junction at speed.")
	return fmt.Sprintf("One case has been opened. Case %s, on the fastest car, waits for its approver.", id), err
}

// people has who holds each role.
var people = map[string]string{"registrar": "desk-1", "clerk": "desk-2", "investigator": "unit-7", "approver": "chambers-2", "auditor": "office-3"}

func (d *demo) authorityOf(role string) *devpki.Authority {
	switch role {
	case "registrar", "clerk":
		return d.kit.IssuerStaff
	case "approver":
		return cmp.Or(d.kit.Approvers, d.kit.OpenerStaff)
	}
	return d.kit.OpenerStaff
}

// handOver lets the clock run, and has the console shown until its user ends it.
func (d *demo) handOver(ctx context.Context) error {
	config := console.Config{
		Trust: d.kit.Path("trust"), Sample: d.kit.Path(roadsideFile), Now: d.clock.Now,
		AuditState: func() (string, error) { return d.kit.Path("audit.checkpoint"), nil },
	}
	for _, role := range []string{"investigator", "approver", "registrar", "clerk", "auditor"} {
		identity, err := d.authorityOf(role).Staff(role, people[role])
		if err != nil {
			return err
		}
		issuer, issuerErr := d.dial(d.issuer, identity)
		opener, openerErr := d.dial(d.opener, identity)
		if err := errors.Join(issuerErr, openerErr); err != nil {
			return err
		}
		config.Users = append(config.Users, console.User{Certificate: identity.TLS(), Issuer: issuer, Opener: opener})
	}
	var ticking sync.WaitGroup
	defer ticking.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	ticking.Go(func() {
		for ahead := time.Until(d.clock.Now()); ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
			d.clock.Set(time.Now().Add(ahead))
		}
	})
	return d.Console(ctx, config)
}
