package preflight

import (
	"fmt"
	"path/filepath"
	"time"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// Groups checks a trust directory, and the clock against it. It returns the
// groups if they can be read, whatever is wrong with the other files, or else nil.
func (r *Report) Groups(dir string, now time.Time) *aee.Groups {
	const subject = "trust directory"
	groups, err := keyfile.Groups(filepath.Join(dir, "group.pem"))
	if !r.Try(subject, err, "point --trust at the directory with the group.pem that `aee group create` wrote") {
		return nil
	}
	loaded, err := trust.Load(dir)
	if r.Try(subject, err, "copy the file again from whoever made it") && r.Try(subject, loaded.Check(), "") {
		r.Pass(subject, fmt.Sprintf("%s has the groups %v", dir, groups.All()))
	}
	r.Clock(now, groups)
	return groups
}
