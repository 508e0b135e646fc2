package main

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/internal/trial/throwaway"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/services/issuer"
)

func TestAge(t *testing.T) {
	const day = 24 * time.Hour
	for typed, want := range map[string]time.Duration{
		"36h": 36 * time.Hour, "730d": 730 * day, "104w": 728 * day,
		"": 0, "d": 0, "730": 0, "24m": 0, "2y": 0, "0d": 0, "-1d": 0, "1.5d": 0, "1d12h": 0, "15251w": 0,
	} {
		var got age
		if err := got.UnmarshalText([]byte(typed)); time.Duration(got) != want || (err == nil) != (want != 0) {
			t.Errorf("%q: got %v, %v; want %v", typed, time.Duration(got), err, want)
		}
	}
}

// An age that overflowed could drop every epoch.
func FuzzAge(f *testing.F) {
	f.Add([]byte("730d"))
	f.Fuzz(func(t *testing.T, typed []byte) {
		var got age
		if got.UnmarshalText(typed) == nil && (time.Duration(got) < time.Hour || time.Duration(got)%time.Hour != 0) {
			t.Errorf("%q: got %v", typed, time.Duration(got))
		}
	})
}

func TestRetentionCommand(t *testing.T) {
	then := time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC)
	kit, err := devpki.Create(t.TempDir(), devpki.Options{Schedule: aee.Schedule{Start: then}})
	if err != nil {
		t.Fatal(err)
	}
	server, err := issuer.Start(t.Context(), throwaway.IssuerConfig(kit, kit.Path("issuer.db"), func() time.Time { return then }))
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()

	command := retentionCommand{ownerDatabase: ownerDatabase{kit.Path("issuer.db")}, Output: cli.Output{Format: cli.CSV}, Keep: age(time.Hour)}
	for _, outcome := range []string{"would-drop", "dropped"} {
		var out strings.Builder
		command.DryRun = outcome == "would-drop"
		err := command.Run(t.Context(), &cli.Console{Out: &out, Err: io.Discard})
		if want := fmt.Sprintf("group_id,epoch,end_time,outcome\n%s,0,2001-01-08T00:00:00Z,%s\n", kit.Group.ID(), outcome); err != nil || !strings.HasPrefix(out.String(), want) {
			t.Errorf("got %v and\n%swant\n%s", err, &out, want)
		}
	}
}
