package demo

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/aee-v2x/aee/internal/tracing/casework"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/services/trustee"
)

const trusteePoll = 100 * time.Millisecond

type runningTrustee struct {
	name, state string
	stop        func() error
}

func (d *demo) startTrustees(ctx context.Context) (string, error) {
	for _, dir := range d.kit.Quorum.Directories {
		in := func(name string) string { return filepath.Join(dir.Path, name) }
		server, err := trustee.Start(ctx, trustee.Config{
			Opener: d.opener, Trust: d.kit.Path("trust"), Cert: in("client.pem"), Key: in("client.key"),
			TrusteeKey: in("trustee.key"), Shares: []string{dir.Path}, State: in("state"),
			DailyLimit: 20, PollInterval: trusteePoll, Now: d.clock.Now,
		})
		if err != nil {
			return "", err
		}
		t := &runningTrustee{filepath.Base(dir.Path), in("state"), sync.OnceValue(server.Close)}
		d.trustees = append(d.trustees, t)
		d.onExit(t.stop)
	}
	started, last := len(d.trustees), d.trustees[len(d.trustees)-1]
	return fmt.Sprintf("%d trustees began to follow the opener's log; %s then went offline.", started, last.name), d.stopTrustees(1)
}

// stopTrustees takes the last n offline.
func (d *demo) stopTrustees(n int) (err error) {
	online := len(d.trustees) - n
	for _, t := range d.trustees[online:] {
		err = errors.Join(err, t.stop())
	}
	d.trustees = d.trustees[:online]
	return err
}

// openAlone plays a dishonest opener. It has its own database, log key and staff
// authority, so it can invent an investigator, an approver and a case.
func (d *demo) openAlone(ctx context.Context) (string, error) {
	investigator, err1 := d.caseWorker(d.opener, d.kit.OpenerStaff, "investigator", "invented-1")
	approver, err2 := d.caseWorker(d.opener, d.inventedCourt, "approver", "invented-2")
	if err := errors.Join(err1, err2); err != nil {
		return "", err
	}
	id, err := d.file(ctx, investigator, "NO-SUCH-WARRANT", "The opener is curious.")
	if err != nil {
		return "", err
	}
	if err := d.approve(ctx, approver, id); err != nil {
		return "", err
	}
	fetchInVain := func() error {
		if _, err := casework.Fetch(ctx, investigator, id, 0, nil); !casework.Awaiting(err) {
			return fmt.Errorf("the opener should have lacked the shares, but fetching gave: %s", fmt.Sprint(err))
		}
		return nil
	}
	// The first fetch puts the order before the trustees.
	if err := fetchInVain(); err != nil {
		return "", err
	}
	if err := errors.Join(d.awaitTrustees(ctx, id, trustee.Refused), fetchInVain()); err != nil {
		return "", err
	}
	return "The opener invented a case and an approver, and logged both as if they were real.\n" +
		"Both trustees refused, as no court vouches for that approver. The opener learnt no name.", nil
}

// tamperedTrust returns a trust directory for the opener alone, to whose approvers'
// roots it has added a court of its own making.
func (d *demo) tamperedTrust() (dir string, err error) {
	if d.inventedCourt, err = devpki.NewAuthority("Invented court", devpki.Around(d.clock.Now())); err != nil {
		return "", err
	}
	dir = filepath.Join(d.work, "opener-trust")
	if err := os.CopyFS(dir, os.DirFS(d.kit.Path("trust"))); err != nil {
		return "", err
	}
	return dir, os.WriteFile(filepath.Join(dir, "approver-roots.pem"), devpki.PEM(d.kit.Approvers.Root(), d.inventedCourt.Root()), 0o644)
}

// awaitTrustees waits until each journal has an answer to a case, and requires that it is this one.
func (d *demo) awaitTrustees(ctx context.Context, id string, want trustee.Event) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for _, t := range d.trustees {
		answer, err := t.answer(id)
		for ; answer == nil && err == nil; answer, err = t.answer(id) {
			select {
			case <-time.After(trusteePoll / 2):
			case <-ctx.Done():
				return fmt.Errorf("%s gave no answer: %w", t.name, ctx.Err())
			}
		}
		if err != nil {
			return err
		}
		if answer.Event != want || want == trustee.Refused && answer.Cause != trustee.CauseApprovals {
			return fmt.Errorf("the journal of %s should say %s, but says %s %s", t.name, want, answer.Event, answer.Detail)
		}
	}
	return nil
}

// answer returns nil until the trustee has served or refused a case.
func (t *runningTrustee) answer(id string) (*trustee.Record, error) {
	for r, err := range trustee.Records(t.state) {
		if err != nil || (r.Event == trustee.Served || r.Event == trustee.Refused) && r.Order.Case == id {
			return r, err
		}
	}
	return nil, nil
}
