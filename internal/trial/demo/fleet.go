package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/trial/traffic"
	"github.com/aee-v2x/aee/pkg/aee/obu"
	"github.com/aee-v2x/aee/pkg/aee/obu/enrol"
)

type vehicle struct {
	id, dir string
	unit    *obu.Unit
	sender  *obu.Sender
	client  *enrol.Client

	station  uint32 // the ID of its latest safety message,
	count    int    // and that message's count
	disguise uint32 // what a cheat adds to the ID, to pass for another vehicle
}

func (d *demo) offender() *vehicle { return d.fleet[len(d.fleet)-1] }

func (d *demo) openUnit(id, dir string, trust *obu.Trust) (*vehicle, error) {
	unit, err := obu.Open(obu.Config{Dir: dir, Trust: trust, Now: d.clock.Now})
	if err != nil {
		return nil, err
	}
	d.onExit(unit.Close)
	return &vehicle{id: id, dir: dir, unit: unit, sender: unit.Awareness()}, nil
}

// build is the manufacturer's part: a unit with a certified device key.
func (d *demo) build(id string, trust *obu.Trust) (*vehicle, error) {
	device, err := d.kit.Devices.Device(id)
	if err != nil {
		return nil, err
	}
	v, err := d.openUnit(id, filepath.Join(d.work, "units", id), trust)
	if err != nil {
		return nil, err
	}
	v.client, err = enrol.NewClient(v.unit, enrol.Config{Issuer: d.issuer, Device: enrol.Device{Key: device.Key, Chain: device.Chain}})
	return v, err
}

func (d *demo) registrar() (aeev1.RegistrarServiceClient, error) {
	conn, err := d.staff(d.issuer, d.kit.IssuerStaff, "registrar", "desk-1")
	return aeev1.NewRegistrarServiceClient(conn), err
}

func (d *demo) enrolFleet(ctx context.Context) (string, error) {
	trust, err := obu.OpenTrust(d.kit.Path("trust"))
	if err != nil {
		return "", err
	}
	size := simulated
	if d.Traffic != nil {
		size += d.Traffic.Stations
	} else if d.Console != nil {
		size = traffic.RedLightRunner + 1 - (posing - 1)
	}
	approval := &aeev1.ApproveVehiclesRequest{RequestId: rand.Text()}
	for i := range size {
		v, err := d.build(fmt.Sprintf("DEMO-%04d", i+1), trust)
		if err != nil {
			return "", err
		}
		d.fleet, approval.VehicleIds = append(d.fleet, v), append(approval.VehicleIds, v.id)
	}
	if err := expect("joining before approval", d.fleet[0].client.Renew(ctx), enrol.ErrNotApproved); err != nil {
		return "", err
	}
	registrar, err := d.registrar()
	if err != nil {
		return "", err
	}
	approved, err := registrar.ApproveVehicles(ctx, approval)
	if err != nil {
		return "", err
	}
	if err := renew(ctx, d.fleet); err != nil {
		return "", err
	}
	return fmt.Sprintf("A registrar approved %d vehicles. Each joined with its own device certificate,\nand holds credentials for %d weekly epochs.",
		approved.GetApprovedCount(), len(d.offender().unit.Status().Credentials)), nil
}

func renew(ctx context.Context, fleet []*vehicle) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(2 * runtime.GOMAXPROCS(0))
	for _, v := range fleet {
		group.Go(func() error {
			if err := v.client.Renew(ctx); err != nil {
				return fmt.Errorf("%s: %w", v.id, err)
			}
			return nil
		})
	}
	return group.Wait()
}

func (d *demo) revoke(ctx context.Context) (string, error) {
	registrar, err := d.registrar()
	if err != nil {
		return "", err
	}
	upload, err := registrar.RevokeByEvidence(ctx)
	if err != nil {
		return "", err
	}
	_ = upload.Send(&aeev1.RevokeByEvidenceRequest{RequestId: rand.Text(), Evidence: d.evidence}) // the answer has any error
	revoked, err := upload.CloseAndRecv()
	if err != nil {
		return "", err
	}
	offender, others := d.offender(), d.fleet[:len(d.fleet)-1]
	silent := revoked.GetAction().GetEffectiveTime().AsTime()

	d.clock.Set(silent.Add(-time.Second))
	if _, err := d.roundOfMessages(ctx, []*vehicle{offender}); err != nil {
		return "", fmt.Errorf("the offender fell silent before the time given: %w", err)
	}
	d.clock.Set(silent)
	refusal := expect("the offender's renewal", offender.client.Renew(ctx), enrol.ErrRevoked)
	_, err = offender.sender.Send(d.safetyMessage(offender, traffic.Cruising(0, 0)))
	if err := errors.Join(refusal, expect("the offender's next message", err, obu.ErrNoCredential), renew(ctx, others)); err != nil {
		return "", err
	}
	carryOn, err := d.roundOfMessages(ctx, others)
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("The issuer judged the evidence too, and revoked %s. From %s,\nwhen its last epoch ends, it is silent. The other %d renewed, and were heard.",
		offender.id, silent.Format("2006-01-02 15:04 UTC"), len(carryOn)), nil
}
