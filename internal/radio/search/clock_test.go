package search

import "testing"

func TestAClockWithNoOffsetAgrees(t *testing.T) {
	if got, want := (Clock{Receiver: "a.pcap"}).String(), "The clock of a.pcap agreed with the signed times."; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
