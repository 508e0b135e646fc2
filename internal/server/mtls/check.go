package mtls

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/preflight"
)

// notice is how long before its end a certificate is pointed out. Revocation
// lists often last only days, so those are pointed out once they are stale.
const notice = 14 * 24 * time.Hour

// Check reports everything that Load would refuse or warn of, and what is about to expire.
func (f Files) Check(r *preflight.Report) {
	t, findings := f.read()
	for _, found := range findings {
		for _, problem := range found.problems {
			detail, remedy := splitRemedy(problem)
			r.Fail(found.subject, detail, remedy)
		}
		for _, warning := range found.warnings {
			detail, remedy := splitRemedy(warning)
			r.Warn(found.subject, detail, remedy)
		}
		if len(found.problems) == 0 && found.summary != "" {
			r.Pass(found.subject, found.summary)
		}
	}
	r.PrivateFile("certificate", cmp.Or(f.Key, f.Cert))
	now := f.complete().Now()
	expiries := t.Expiries(now)
	for _, kind := range slices.Sorted(maps.Keys(expiries)) {
		if end := expiries[kind]; kind != "crl" && end.After(now) && end.Before(now.Add(notice)) {
			subject := strings.NewReplacer("server", "certificate", "_", " ").Replace(kind)
			r.Warn(subject, "a certificate expires at "+text.Time(end), "have its successor in place by then")
		}
	}
}

// splitRemedy parts a message at the semicolon before its remedy.
func splitRemedy(err error) (detail, remedy string) {
	message := err.Error()
	if i := strings.LastIndex(message, "; "); i >= 0 {
		return message[:i], message[i+len("; "):]
	}
	return message, "correct the file, or the setting that names it"
}
