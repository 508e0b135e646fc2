package opener

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/input/secret"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/database"
	"github.com/aee-v2x/aee/internal/server/preflight"
	"github.com/aee-v2x/aee/internal/server/serve"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	issuerschema "github.com/aee-v2x/aee/migrations/issuer"
	openerschema "github.com/aee-v2x/aee/migrations/opener"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// heartbeatSlack is many of the issuer's beats, and more than two set clocks differ.
const heartbeatSlack = time.Minute

// Check lists what stands between these settings and a sound opener. It starts
// nothing and changes nothing.
func Check(ctx context.Context, config Config) *preflight.Report {
	if config.Now == nil {
		config.Now = time.Now
	}
	r := new(preflight.Report)
	if config.Approvals < 0 || config.Approvals > maxApprovals {
		r.Fail("settings", fmt.Sprint("--approvals is ", config.Approvals), fmt.Sprint("give 1 to ", maxApprovals))
	}
	groups := r.Groups(config.Trust, config.Now())
	dir, _ := trust.Load(config.Trust) // nil after a fault, which is in the report
	if dir != nil && dir.DeviceRoots().Equal(new(trust.Directory).DeviceRoots()) {
		r.Fail("trust directory", "it has no manufacturer's root, so no evidence would pass the judge", "add the issuer's device-roots.pem")
	}
	checkOpenerKeys(r, config, groups, dir)
	logKey := checkLogKey(r, config, dir)
	serve.Check(r, config.Config, serve.Service{
		ApproverRoots: filepath.Join(config.Trust, "approver-roots.pem"), ServerRoots: filepath.Join(config.Trust, "server-roots.pem"),
	})

	own := database.Use{Config: database.Config{URL: config.Database}, Schema: openerschema.Schema, Role: "aee_opener", Now: config.Now}
	database.Check(ctx, r, own, func(ctx context.Context, db *database.DB) { checkLog(ctx, r, db, logKey) })
	issuers := database.Use{
		Config: database.Config{URL: config.Registry, ReadOnly: true, Setting: "--registry"},
		Schema: issuerschema.Schema, Role: "aee_registry_reader", Now: config.Now,
	}
	database.Check(ctx, r, issuers, func(ctx context.Context, db *database.DB) {
		r.Try("registry", checkRegistry(ctx, r, db, groups, config.Now()), "")
	})
	return r
}

// checkOpenerKeys names each key that is wrong and each group that nothing opens.
func checkOpenerKeys(r *preflight.Report, config Config, groups *aee.Groups, dir *trust.Directory) {
	const subject = "opener key"
	var ring keyring
	for _, path := range config.OpenerKeys {
		r.PrivateFile(subject, path)
		key, err := secret.Load(path, aee.ParsePEM[*aee.OpenerKey])
		if !r.Try(subject, err, "give --opener-key the opener.key that `aee keygen opener` wrote") || groups == nil {
			continue
		}
		ring = append(ring, key)
		fits := slices.DeleteFunc(groups.All(), func(g *aee.Group) bool { return !g.OpenerKey().Equal(key.Public()) })
		if len(fits) == 0 {
			r.Fail(subject, path+" does not match any group in the trust directory", "compare them with `aee inspect`, and replace whichever is wrong")
		}
		for _, g := range fits {
			r.Pass(subject, fmt.Sprintf("%s matches group %s", path, g))
		}
	}
	for _, g := range groups.All() {
		switch _, held := ring.of(g); {
		case len(quorumsOf(dir, g)) > 0:
			r.Pass(subject, fmt.Sprintf("a quorum opens group %s", g))
		case !held:
			r.Warn(subject, fmt.Sprintf("group %s has no key, so cases on it are refused", g), "add its key with --opener-key, unless it was destroyed on purpose")
		}
	}
	if dir != nil && len(ring) == len(config.OpenerKeys) {
		remedy := ""
		if len(ring) == 0 && len(newestQuorums(dir)) == 0 {
			remedy = "give --opener-key, or add quorums.pem to the trust directory"
		}
		r.Try(subject, ring.check(dir), remedy)
	}
}

// checkLogKey returns the key if it can be read.
func checkLogKey(r *preflight.Report, config Config, dir *trust.Directory) *merklelog.Key {
	const subject = "log key"
	r.PrivateFile(subject, config.LogKey)
	key, err := loadLogKey(config.LogKey)
	if !r.Try(subject, err, "give --log-key the log.key that `aee keygen opener` wrote") {
		return nil
	}
	if dir == nil {
		return key
	}
	if _, err := loadTrust(config.Trust, key); r.Try(subject, err, "give the key whose log.pub judges and auditors hold; only if this key is new, add its public key to log.pub") {
		r.Pass(subject, config.LogKey+" matches log.pub")
	}
	return key
}

func checkLog(ctx context.Context, r *preflight.Report, db *database.DB, key *merklelog.Key) {
	const subject = "audit log"
	log, err := currentTree(ctx, db)
	if errors.Is(err, errLogDamaged) {
		r.Pass(subject, "there is none yet, and the first start begins it")
		return
	}
	if err == nil {
		_, err = log.checkpoint(ctx)
	}
	if !r.Try(subject, err, "if the log is damaged, restore the database as the operations manual says") {
		return
	}
	if name, _ := merklelog.SplitOrigin(log.origin); key != nil && name != key.Name() {
		r.Fail(subject, fmt.Sprintf("the database holds the log %q, but the log key is that of %q", name, key.Name()), "correct --log-key or --database")
		return
	}
	r.Pass(subject, fmt.Sprintf("%s has %s", log.origin, text.Count(log.size, "entry")))
}

func checkRegistry(ctx context.Context, r *preflight.Report, db *database.DB, groups *aee.Groups, now time.Time) error {
	const subject = "registry"
	switch beat, err := (registry{db}).heartbeat(ctx); {
	case err != nil:
		return err
	case beat.Unix() == 0:
		r.Warn(subject, "no issuer has served from it yet", "start the issuer, or see that this is its database")
		return nil
	case beat.After(now.Add(heartbeatSlack)):
		r.Fail("clock", fmt.Sprintf("the issuer has recorded the time %s, but it is only %s here", text.Time(beat), text.Time(now)),
			"set the clock that is wrong, or a lagging replica may raise false alarms")
	case beat.Before(now.Add(-heartbeatSlack)):
		r.Warn(subject, "the issuer's last heartbeat in it is of "+text.Time(beat), "see that the issuer runs and the replica follows it, and that both clocks are right")
	default:
		r.Pass(subject, "the issuer's heartbeat is fresh")
	}
	known := 0
	for _, g := range groups.All() {
		var n int
		id := g.ID()
		if err := db.QueryRowContext(ctx, "SELECT count(*) FROM groups WHERE id = $1", id[:]).Scan(&n); err != nil {
			return fmt.Errorf("reading the groups: %w", err)
		}
		known += n
	}
	if groups != nil && known == 0 {
		r.Fail(subject, "it knows none of the trust directory's groups, so every opening would raise an alarm", "correct --registry or --trust")
	}
	return nil
}
