package issuer

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"regexp"
	"strconv"

	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/pkg/aee"
)

// historyFilter picks the entries that pass each of its fields. An empty field passes all.
type historyFilter struct {
	actors   []string // each DOMAIN/NAME or NAME
	kinds    []actionKind
	vehicles []aee.VehicleID
	during   timeRange
}

// cursor names an entry of the history, so that a follower can go on after it.
// Followers store it, so its spelling begins with a version.
type cursor struct {
	vehicle aee.VehicleID
	version int64
	// check tells the entry from one that took its place after a restore.
	check string
}

func (a *action) cursor() cursor {
	sum := sha256.Sum256(fmt.Appendf(nil, "%d %d %q %q", a.number, a.at.Unix(), a.requestID, a.appliedBy))
	return cursor{a.vehicle, a.version, hex.EncodeToString(sum[:6])}
}

func (c cursor) String() string { return fmt.Sprintf("v1:%s:%d:%s", c.vehicle, c.version, c.check) }

var cursorForm = regexp.MustCompile(`^v1:([^:]+):(\d{1,18}):([0-9a-f]{12})$`)

func parseCursor(s string) (cursor, error) {
	if m := cursorForm.FindStringSubmatch(s); m != nil {
		version, _ := strconv.ParseInt(m[2], 10, 64) // eighteen digits fit
		if id, err := aee.ParseVehicleID(m[1]); err == nil {
			return cursor{id, version, m[3]}, nil
		}
	}
	return cursor{}, validate.Invalid("the cursor is not one that the history gave")
}
