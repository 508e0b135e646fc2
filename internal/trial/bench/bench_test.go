package bench

import (
	"strings"
	"testing"
)

func TestEveryOperationIsMeasured(t *testing.T) {
	result, err := Run(t.Context(), 3, 0)
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range Operations {
		if !(result.Ratios[row.Operation] > 0) {
			t.Errorf("%s has ratio %v", row.Operation, result.Ratios[row.Operation])
		}
	}
}

func TestAWrongResultFailsTheRun(t *testing.T) {
	f, err := newFleet(2)
	if err != nil {
		t.Fatal(err)
	}
	f.vehicles[0].known = f.vehicles[1].known
	r := round{fleet: f, record: func(Operation, sample) {}}
	if err := r.run(); err == nil || !strings.Contains(err.Error(), "event_verify gave a wrong result") {
		t.Errorf("got %v", err)
	}
}
