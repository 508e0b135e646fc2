// Package onboard holds the commands of a vehicle and a receiver.
package onboard

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/cli/tracks"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/unitstore"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// Commands is this package's part of the aee tool.
type Commands struct {
	OBU struct {
		Join       join       `cmd:"" help:"Get a vehicle's first credentials from the issuer."`
		Renew      renew      `cmd:"" help:"Top up its credentials."`
		Request    request    `cmd:"" help:"Write a request file, for a vehicle with no connection."`
		Import     importFile `cmd:"" help:"Take in the response file that a registrar made from a request."`
		Status     status     `cmd:"" help:"Show how long the unit can send."`
		Precompute precompute `cmd:"" help:"Make the coming slots' group signatures."`
		Sign       sign       `cmd:"" help:"Sign a traffic file into a capture."`
	} `cmd:"" name:"obu" help:"Act as an on-board unit."`
	Receive receive        `cmd:"" help:"Verify a capture as a live receiver would, or list its senders."`
	Tracks  tracks.Command `cmd:"" help:"Find the vehicles in a recording by place, time or token, and list what they signed."`
}

// Store is the flags that open a unit.
type Store struct {
	Store    string `env:"AEE_STORE" placeholder:"DIR" group:"Settings" help:"The unit's store of keys and credentials."`
	StoreKey string `env:"AEE_STORE_KEY" placeholder:"FILE" group:"Settings" help:"Encrypt the store under the key in this file: 32 bytes, raw or in hex."`
	cli.Trust
}

// create opens the store, and makes it if it is missing.
func (f Store) create(now func() time.Time) (*obu.Unit, error) {
	if f.Store == "" {
		return nil, cli.Usagef("missing --store: give the flag, or set AEE_STORE")
	}
	if f.Trust.Trust == "" {
		return nil, cli.Missing("trust", "AEE_TRUST")
	}
	trust, err := obu.OpenTrust(f.Trust.Trust)
	if err != nil {
		return nil, err
	}
	key, err := f.key()
	if err != nil {
		return nil, err
	}
	return obu.Open(obu.Config{Dir: f.Store, Trust: trust, StoreKey: key, Now: now})
}

// open refuses a missing store, so that a mistyped path does not start a new one.
func (f Store) open(now func() time.Time) (*obu.Unit, error) {
	if err := unitstore.Exists(f.Store); err != nil && f.Store != "" {
		return nil, fmt.Errorf("no store; check --store, or start one with `aee obu join` or `aee obu request`: %w", err)
	}
	return f.create(now)
}

// warnOfTrust names the roots of a trust directory that were skipped.
func warnOfTrust(con *cli.Console, trust *obu.Trust) {
	for _, warning := range trust.Directory().Warnings() {
		fmt.Fprintln(con.Err, "warning:", text.Printable(warning.Error()))
	}
}

// save writes a new file: a slip in --out must not cost a key or a recording.
func save(path string, data []byte, perm fs.FileMode) error {
	err := files.Create(path, data, perm)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w; remove it, or give another --out", err)
	}
	return err
}

func (f Store) key() ([]byte, error) {
	if f.StoreKey == "" {
		return nil, nil
	}
	const size = 32
	data, err := files.Read(f.StoreKey, 1024)
	if err != nil || len(data) == size {
		return data, err
	}
	if data, err = text.Decode(data); err == nil {
		data, err = hex.AppendDecode(nil, bytes.TrimSpace(data))
	}
	if err != nil || len(data) != size {
		return nil, fmt.Errorf("%s is not a store key; make one with `openssl rand -hex %d`", f.StoreKey, size)
	}
	return data, nil
}
