package issuer

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/input/secret"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/preflight"
	"github.com/aee-v2x/aee/internal/server/serve"
	issuerschema "github.com/aee-v2x/aee/migrations/issuer"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Check lists what stands between these settings and a sound issuer. It starts
// nothing and changes nothing.
func Check(ctx context.Context, config Config) *preflight.Report {
	if config.Now == nil {
		config.Now = time.Now
	}
	r := new(preflight.Report)
	r.Try("settings", config.checkEpochsAhead(), "")
	groups := r.Groups(config.Trust, config.Now())
	checkKeys(r, config, groups)
	serve.Check(r, config.Config, config.trusting())
	use := database.Use{Config: config.database(), Schema: issuerschema.Schema, Role: "aee_issuer", Now: config.Now}
	database.Check(ctx, r, use, func(ctx context.Context, db *database.DB) {
		r.Try("database", checkRecords(ctx, r, store{db}, groups, config.Now()), "")
	})
	return r
}

// checkKeys names each key that is wrong and each group that lacks one, where a start stops at the first.
func checkKeys(r *preflight.Report, config Config, groups *aee.Groups) {
	const subject = "issuer key"
	matched := make(map[aee.GroupID]bool)
	for _, path := range config.IssuerKeys {
		r.PrivateFile(subject, path)
		key, err := secret.Load(path, aee.ParsePEM[*aee.IssuerKey])
		if !r.Try(subject, err, "give --issuer-key the issuer.key that `aee keygen issuer` wrote") || groups == nil {
			continue
		}
		fits := slices.DeleteFunc(groups.All(), func(g *aee.Group) bool { return !g.IssuerKey().Equal(key.Public()) })
		if len(fits) == 0 {
			r.Fail(subject, path+" does not match any group in the trust directory", "compare them with `aee inspect`, and replace whichever is wrong")
		}
		for _, g := range fits {
			matched[g.ID()] = true
			r.Pass(subject, fmt.Sprintf("%s matches group %s", path, g))
		}
	}
	if groups == nil {
		return
	}
	all := groups.All()
	for i, g := range all {
		if over := i+1 < len(all) && !config.Now().Before(all[i+1].Schedule().Start); !over && !matched[g.ID()] {
			r.Fail(subject, fmt.Sprintf("group %s is in force or to come, and has no key", g), "add its key with --issuer-key")
		}
	}
}

func checkRecords(ctx context.Context, r *preflight.Report, s store, groups *aee.Groups, now time.Time) error {
	var beat time.Time
	if err := s.db.QueryRowContext(ctx, "SELECT beat_at FROM heartbeat").Scan(database.IntoTime(&beat)); err != nil {
		return fmt.Errorf("reading the heartbeat: %w", err)
	}
	if beat.After(now.Add(time.Minute)) {
		r.Fail("clock", fmt.Sprintf("an issuer has recorded the time %s, but it is only %s here", text.Time(beat), text.Time(now)),
			"set the clock that is wrong; if it was the other's, run `UPDATE heartbeat SET beat_at = 0` as the schema's owner, or the opener may raise false alarms")
	}
	if groups == nil {
		return nil
	}
	strangers, err := s.groupsOutside(ctx, groups)
	for _, id := range strangers {
		r.Warn("database", fmt.Sprintf("it has served group %s, which the trust directory lacks", id), lacksGroupRemedy)
	}
	return err
}
