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
	var want []string
	for _, name := range []string{"CAR-1", "CAR-2", "CAR-3", "CAR-4"} {
		want = append(want, name+" enters", name+" leaves")
	}
	if got := regexp.MustCompile(`CAR-\d \w+`).FindAllString(out.String(), -1); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q, in:\n%s", got, want, &out)
	}
}
