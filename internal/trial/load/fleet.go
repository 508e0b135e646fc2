package load

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"runtime"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli/progress"
	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
)

const approvalBatch = 5000

// fleet is the made-up vehicles of one run.
type fleet struct {
	target   Target
	group    *aee.Group
	epochs   aee.Epoch // asked for in each call
	vehicles []vehicle
}

// vehicle is one unit, and how its enrolment went.
type vehicle struct {
	id     aee.VehicleID
	device *devpki.Identity
	key    *aee.MemberKey
	join   *aee.JoinRequest

	credentials [][]byte
	latency     time.Duration
	shed        int
	err         error
}

// newFleet does ahead of time what a real fleet does on processors of its own.
func newFleet(ctx context.Context, target Target, o Options, terminal io.Writer) (*fleet, error) {
	group, _, err := target.Groups.At(time.Now())
	if err != nil {
		return nil, err
	}
	f := &fleet{target: target, group: group, epochs: aee.Epoch(o.Epochs), vehicles: make([]vehicle, o.Vehicles)}
	for i := range f.vehicles {
		// As long as a VIN and in no order, so that rows and indexes grow as real ones do.
		if f.vehicles[i].id, err = aee.ParseVehicleID("LOAD-" + rand.Text()[:12]); err != nil {
			return nil, err
		}
	}
	if err := f.approve(ctx); err != nil {
		return nil, err
	}
	bar := progress.New(terminal, "preparing", o.Vehicles)
	defer bar.Close()
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	forEach(ctx, f.vehicles, runtime.GOMAXPROCS(0), func(v *vehicle) {
		if err := f.equip(v); err != nil {
			fail(err)
		}
		bar.Add(1)
	})
	return f, context.Cause(ctx)
}

func (f *fleet) approve(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 5*callTimeout)
	defer cancel()
	conn, err := mtls.Dial(f.target.Addr, mtls.Client{Certificate: f.target.Registrar, Roots: f.target.ServerRoots})
	if err != nil {
		return err
	}
	defer conn.Close()
	for batch := range slices.Chunk(f.vehicles, approvalBatch) {
		req := &aeev1.ApproveVehiclesRequest{Reason: "aee load"}
		for _, v := range batch {
			req.VehicleIds = append(req.VehicleIds, v.id.String())
		}
		if _, err := aeev1.NewRegistrarServiceClient(conn).ApproveVehicles(ctx, req); err != nil {
			return fmt.Errorf("approving the fleet: %w", err)
		}
	}
	return nil
}

func (f *fleet) equip(v *vehicle) (err error) {
	if v.device, err = f.target.Manufacturer.Device(v.id.String()); err != nil {
		return err
	}
	v.key = aee.GenerateMemberKey()
	v.join, err = v.key.Join(f.group, v.id)
	return err
}

// request signs afresh, as a vehicle must.
func (f *fleet) request(v *vehicle) (*aeev1.EnrolRequest, error) {
	now := time.Now()
	first, err := f.group.EpochAt(now)
	if err != nil {
		return nil, err
	}
	sig, err := device.Sign(v.device.Key, v.device.Chain, v.join, now, first, first+f.epochs-1)
	if err != nil {
		return nil, err
	}
	group := f.group.ID()
	return &aeev1.EnrolRequest{
		GroupId: group[:], VehicleId: v.id.String(), JoinRequest: v.join.Bytes(),
		DeviceSignature: &aeev1.DeviceSignature{
			Chain: sig.DER(), Time: timestamppb.New(sig.Time), FirstEpoch: uint32(sig.First), LastEpoch: uint32(sig.Last), Signature: sig.Value,
		},
	}, nil
}

// check runs a vehicle's own test of its credentials, which takes pairings.
func (f *fleet) check(v *vehicle) error {
	for _, b := range v.credentials {
		c, err := aee.ParseCredential(b)
		if err != nil {
			return err
		}
		if _, err := v.key.Accept(f.group, c.Epoch(), c); err != nil {
			return err
		}
	}
	return nil
}
