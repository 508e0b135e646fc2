package fleetlist

import (
	"fmt"
	"strings"

	"github.com/aee-v2x/aee/pkg/aee"
)

// Typed gives IDs that a person typed the checks of a list. What would refuse a
// list only warns, since typing is the way to give an ID that looks like a mistake.
func Typed(ids []aee.VehicleID) (*List, error) {
	rows := make(sample, len(ids))
	for i, id := range ids {
		rows[i] = row{number: i + 1, cells: []cell{{text: id.String()}}}
	}
	c := &collector{layout: &layout{digits: rows.mostly(0, cell.hasDigit), warnings: splitVINs(rows)}, typed: true}
	for _, r := range rows {
		id := r.label()
		if _, err := r.cells[0].id(); err != nil {
			c.warn("%v", err)
		} else if isPlaceholder(id) {
			c.warn("%s looks like a remark, not an ID", id)
		}
		c.accept(id, r)
	}
	return c.list()
}

// splitVINs finds VINs that were typed in groups, as papers print them, and that a shell has cut apart.
func splitVINs(rows sample) (warnings []string) {
	for first := 0; first < len(rows); first++ {
		var parts []string
		for _, r := range rows[first:] {
			parts = append(parts, r.label())
			whole := strings.Join(parts, "")
			if len(parts) > 1 && likeVIN(whole) {
				warnings = append(warnings, fmt.Sprintf("%s are taken for %d vehicles, but together spell the VIN %s; type a VIN without spaces",
					strings.Join(parts, " "), len(parts), whole))
				first += len(parts) - 1
			}
			if len(whole) >= vinLength {
				break
			}
		}
	}
	return warnings
}
