package opener

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/aee-v2x/aee/internal/input/secret"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// A tracer is all that the service does with ξ. [*aee.OpenerKey] is one; a
// hardware module could be another.
type tracer interface {
	Public() *aee.OpenerPublicKey
	Open(*aee.Sender) (aee.Locator, error)
	Prove(*aee.Sender, *aee.JoinRequest, aee.Exponent) (*aee.TracingProof, error)
}

// A keyring holds the keys of a group and its successors.
type keyring []tracer

// of returns a group's key.
func (r keyring) of(group *aee.Group) (tracer, bool) {
	i := slices.IndexFunc(r, func(key tracer) bool { return key.Public().Equal(group.OpenerKey()) })
	if i < 0 {
		return nil, false
	}
	return r[i], true
}

// loadKeyring reads keys, each of which must be a trusted group's. A group may
// lack one: a quorum may serve it, and destroying a retired key puts its signatures
// beyond reach for good.
func loadKeyring(paths []string, dir *trust.Directory) (keyring, error) {
	var ring keyring
	for _, path := range paths {
		key, err := secret.Load(path, aee.ParsePEM[*aee.OpenerKey])
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(dir.Groups().All(), func(g *aee.Group) bool { return g.OpenerKey().Equal(key.Public()) }) {
			return nil, fmt.Errorf("%s does not match the opener key of any group in the trust directory; compare them with `aee inspect`", path)
		}
		ring = append(ring, key)
	}
	return ring, ring.check(dir)
}

// check refuses keys and quorums with which nothing could be opened, or nothing safely.
func (r keyring) check(dir *trust.Directory) error {
	switch served := len(newestQuorums(dir)) > 0; {
	case !served && len(r) == 0:
		return &fs.PathError{Op: "read", Path: "--opener-key", Err: errors.New("no opener key is given, and no quorum in the trust directory serves a group")}
	case served && !hasApproverRoots(dir):
		return errors.New("the trust directory has quorums.pem but no approver-roots.pem, so no approval could count; add the approvers' roots")
	}
	for _, group := range dir.Groups().All() {
		if _, ok := r.of(group); ok && slices.ContainsFunc(quorumsOf(dir, group), func(q *aee.Quorum) bool { return !q.WasSplit() }) {
			return fmt.Errorf("trustees generated the key of group %s, so no file may hold it, yet --opener-key gives one; "+
				"treat the key as stolen, and tell the trustees", group)
		}
	}
	return nil
}

// warnOfKeys logs each group that nothing opens, and says whether a key that has
// been split is still needed.
func (s *service) warnOfKeys(ctx context.Context, dir *trust.Directory) error {
	counts, err := s.store.countOpen(ctx, s.store.now())
	if err != nil {
		return err
	}
	for _, group := range dir.Groups().All() {
		_, held := s.keys.of(group)
		served, needing := len(quorumsOf(dir, group)) > 0, int64(0)
		for _, c := range counts {
			// One key may serve several groups.
			if other, ok := dir.Groups().ByID(c.group); ok && other.OpenerKey().Equal(group.OpenerKey()) {
				needing += c.singleKey
			}
		}
		var message string
		switch {
		case !held && !served:
			message = "no opener key is given for a group, so cases on it are refused"
		case served && held && needing > 0:
			message = "a key that has been split is still needed, until the cases filed before the split have ended"
		case served && held:
			message = "no case needs a key that has been split; once its trustees have passed a drill, stop giving it and destroy every copy"
		case served && needing > 0:
			message = "cases filed before a split cannot be opened without the key; give it until they have ended, or have them filed anew"
		default:
			continue
		}
		s.logger.WarnContext(ctx, message, "group", group.String(), "single_key_cases", needing)
	}
	return nil
}

func loadLogKey(path string) (*merklelog.Key, error) { return secret.Load(path, merklelog.ParseKey) }
