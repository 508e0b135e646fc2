package main

import (
	"context"
	"regexp"
	"testing"
	"time"
)

// audience ends the drive once each vehicle has heard two tokens.
type audience struct {
	tokens map[string]map[string]bool
	done   context.CancelFunc
}

var heard = regexp.MustCompile(`^(CAR-\d) hears (\w+): "station \w+ at 50 km/h"`)

func (a audience) Write(line []byte) (int, error) {
	if m := heard.FindStringSubmatch(string(line)); m != nil {
		a.tokens[m[1]][m[2]] = true
	}
	if len(a.tokens["CAR-1"]) >= 2 && len(a.tokens["CAR-2"]) >= 2 {
		a.done()
	}
	return len(line), nil
}

func TestEachVehicleHearsTheOtherChangeToken(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	if err := run(ctx, audience{map[string]map[string]bool{"CAR-1": {}, "CAR-2": {}}, cancel}); err != nil {
		t.Fatal(err)
	}
	if ctx.Err() != context.Canceled {
		t.Fatal("the vehicles never heard a token change")
	}
}
