package cli

import (
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
)

func TestJSONSpellsValuesAsTheFlagsTakeThem(t *testing.T) {
	var out strings.Builder
	err := PrintJSON(&out, &aeev1.GetVehicleResponse{
		Keys:    []*aeev1.VehicleKey{{GroupId: []byte{0xc0, 0xff, 0xee}, JoinTime: timestamppb.New(time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC))}},
		History: []*aeev1.VehicleAction{{Kind: aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REPLACE_KEY}, {Kind: 99}},
	})
	const rest = `"actor":"","reason":"","manufacturer":"","evidence_sha256":"","applied_by":""}`
	const want = `{"keys":[{"group_id":"c0ffee","public_key":"","device_key_sha256":"","manufacturer":"","first_epoch":0,"last_epoch":0,` +
		`"join_time":"2026-03-01T12:00:00Z","retired":false}],` +
		`"history":[{"vehicle_id":"","kind":"replace_key",` + rest + `,{"vehicle_id":"","kind":"99",` + rest + `]}`
	if got := strings.Join(strings.Fields(out.String()), ""); err != nil || got != want {
		t.Fatalf("got %s, %v\nwant %s", got, err, want)
	}
}
