// Package registrar holds the registration authority's commands.
package registrar

import (
	"encoding/hex"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Commands is this package's part of the aee tool.
type Commands struct {
	Vehicle struct {
		Approve         approveCommand         `cmd:"" help:"Let vehicles join."`
		Show            showCommand            `cmd:"" help:"Show a vehicle, its keys and its history."`
		List            listCommand            `cmd:"" help:"Find, list and export vehicles."`
		Relay           relayCommand           `cmd:"" help:"Enrol a vehicle that has no connection, from its request file."`
		ReplaceKey      replaceKeyCommand      `cmd:"" help:"Retire a vehicle's member key, which was lost or stolen."`
		ReplaceUnit     replaceUnitCommand     `cmd:"" help:"Retire a vehicle's on-board unit, so that a new one can join."`
		Revoke          revokeCommand          `cmd:"" help:"Refuse a vehicle any further credential."`
		Reinstate       reinstateCommand       `cmd:"" help:"Undo a revocation."`
		Withdraw        withdrawCommand        `cmd:"" help:"Take back an approval that was never used."`
		Bar             barCommand             `cmd:"" help:"Keep an ID that was never approved from being approved."`
		SetManufacturer setManufacturerCommand `cmd:"" help:"Change whose devices may join as a vehicle, and retire nothing."`
	} `cmd:"" help:"Approve, inspect and revoke vehicles, as a registrar."`
	History struct {
		List  listHistoryCommand  `cmd:"" default:"withargs" help:"List what registrars did, to all vehicles (the default)."`
		Apply applyHistoryCommand `cmd:"" help:"After a restore, do again what a saved copy of the history records."`
	} `cmd:"" help:"Follow, save and apply the history of all vehicles."`
	Hold struct {
		Place placeHoldCommand `cmd:"" help:"Keep epochs' registrations from retention."`
		Lift  liftHoldCommand  `cmd:"" help:"End holds."`
		List  listHoldsCommand `cmd:"" help:"List holds."`
	} `cmd:"" help:"Place and lift legal holds, as a registrar."`
	Load loadCommand `cmd:"" help:"Measure an issuer under a made-up fleet."`
}

// issuerFlags is the flags by which a registrar reaches the issuer.
type issuerFlags struct{ cli.IssuerClient }

func (d issuerFlags) connect(use func(grpc.ClientConnInterface) error) error {
	conn, err := d.Dial()
	if err != nil {
		return err
	}
	defer conn.Close()
	return use(conn)
}

func (d issuerFlags) call(use func(aeev1.RegistrarServiceClient) error) error {
	return d.connect(func(conn grpc.ClientConnInterface) error { return use(aeev1.NewRegistrarServiceClient(conn)) })
}

func (d issuerFlags) callFleet(use func(aeev1.FleetServiceClient) error) error {
	return d.connect(func(conn grpc.ClientConnInterface) error { return use(aeev1.NewFleetServiceClient(conn)) })
}

// vehicleID is an ID as a person types it, in either case.
type vehicleID struct{ aee.VehicleID }

func (id *vehicleID) UnmarshalText(typed []byte) error {
	return id.VehicleID.UnmarshalText([]byte(text.UpperASCII(strings.TrimSpace(string(typed)))))
}

func when(t *timestamppb.Timestamp) string {
	if t == nil {
		return ""
	}
	return cli.Time(t.AsTime())
}

// timestamp is unset for a flag that was not given.
func timestamp(t time.Time) *timestamppb.Timestamp {
	if t.IsZero() {
		return nil
	}
	return timestamppb.New(t)
}

// short abbreviates a fingerprint for a table.
func short(b []byte) string { return hex.EncodeToString(b[:min(len(b), 8)]) }

// streamTimeout bounds a streaming call, as the connection does a unary one.
const streamTimeout = 2 * time.Minute
