package fleetlist

import (
	"fmt"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

// ReadAll reads each of the columns on each of the sheets of each file, as one
// list. With no sheets or no columns named, each file's own are found.
func ReadAll(paths, sheets, columns []string) (*List, error) {
	if len(sheets) == 0 {
		sheets = []string{""}
	}
	if len(columns) == 0 {
		columns = []string{""}
	}
	if len(paths)*len(sheets)*len(columns) == 1 {
		return Read(paths[0], Options{Sheet: sheets[0], Column: columns[0]})
	}
	all, seen := new(List), map[aee.VehicleID]bool{}
	for _, path := range paths {
		for _, sheet := range sheets {
			for _, column := range columns {
				opts := Options{Sheet: sheet, Column: column}
				list, err := Read(path, opts)
				if err != nil {
					return nil, err
				}
				if all.add(list, opts.source(path), seen); len(all.IDs) > maxRows {
					return nil, errTooManyRows
				}
			}
		}
	}
	return all, nil
}

func (o Options) source(path string) string {
	if o.Sheet != "" {
		path += ", sheet " + o.Sheet
	}
	if o.Column != "" {
		path += ", column " + o.Column
	}
	return text.Printable(path)
}

func (l *List) add(other *List, source string, seen map[aee.VehicleID]bool) {
	for _, warning := range other.Warnings {
		l.Warnings = append(l.Warnings, source+": "+warning)
	}
	repeats := 0
	for _, id := range other.IDs {
		if seen[id] {
			repeats++
			continue
		}
		l.IDs, seen[id] = append(l.IDs, id), true
	}
	if repeats > 0 {
		l.Warnings = append(l.Warnings, fmt.Sprintf("%s: duplicates of an earlier list left out: %d", source, repeats))
	}
}
