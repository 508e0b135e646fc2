package main

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestVehiclesCrossOneAtATime(t *testing.T) {
	var out strings.Builder
	if err := run(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	// They are served in the order in which the controller heard them.
	names := map[string]string{"north": "CAR-1", "east": "CAR-2", "south": "CAR-3", "west": "CAR-4"}
	var want []string
	for _, queued := range regexp.MustCompile(`waiting at the (\w+) line`).FindAllStringSubmatch(out.String(), -1) {
		want = append(want, names[queued[1]]+" enters", names[queued[1]]+" leaves")
	}
	if got := regexp.MustCompile(`CAR-\d \w+`).FindAllString(out.String(), -1); len(got) != 8 || !slices.Equal(got, want) {
		t.Errorf("got %q, want %q, in:\n%s", got, want, &out)
	}
}
