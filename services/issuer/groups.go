package issuer

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/pkg/aee"
)

const lacksGroupRemedy = "if it is a successor, install the newest group.pem; otherwise see that this is the right database"

// groupsOutside returns the groups that the database has served and that are not among these.
func (s store) groupsOutside(ctx context.Context, trusted *aee.Groups) (outside []aee.GroupID, err error) {
	served, err := s.groups(ctx)
	for _, g := range served {
		if !slices.ContainsFunc(trusted.All(), func(t *aee.Group) bool { return t.ID() == g.ID() }) {
			outside = append(outside, g.ID())
		}
	}
	return outside, err
}

// groupsChanged reports whether group.pem has other groups than this replica serves.
// Unlike the roots beside it, that file is read only at the start.
func (s *service) groupsChanged() bool {
	groups, err := keyfile.Groups(filepath.Join(s.trustDir, "group.pem"))
	return err != nil || !slices.EqualFunc(groups.All(), s.calendar.groups, func(a *aee.Group, b *group) bool { return a.ID() == b.ID() })
}
