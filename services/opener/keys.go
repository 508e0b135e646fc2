package opener

import (
	"errors"
	"fmt"
	"slices"

	"golang.org/x/mod/sumdb/note"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

const maxLogKeySize = 4 << 10

// A tracer is all that the service does with ξ. [*aee.OpenerKey] is one; a
// hardware module or a quorum of share holders could be another.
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
// lack one: destroying a retired key puts its signatures beyond reach for good.
func loadKeyring(paths []string, groups *aee.Groups) (keyring, error) {
	if len(paths) == 0 {
		return nil, errors.New("no opener key is given")
	}
	var ring keyring
	for _, path := range paths {
		key, err := keyfile.Load[*aee.OpenerKey](path)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(groups.All(), func(g *aee.Group) bool { return g.OpenerKey().Equal(key.Public()) }) {
			return nil, fmt.Errorf("%s does not match the opener key of any group in the trust directory; compare them with `aee inspect`", path)
		}
		ring = append(ring, key)
	}
	return ring, nil
}

func loadLogKey(path string) (*merklelog.Key, error) {
	data, err := files.Read(path, maxLogKeySize)
	if err != nil {
		return nil, err
	}
	key, err := merklelog.ParseKey(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return key, nil
}

// loadTrust reads a trust directory under which the log's checkpoints verify.
// Under any other, the judge would refuse or skip the log's proof.
func loadTrust(path string, key *merklelog.Key) (*trust.Directory, error) {
	dir, err := trust.Load(path)
	if err != nil {
		return nil, err
	}
	own := key.Verifier()
	if !slices.ContainsFunc(dir.LogKeys(), func(v note.Verifier) bool { return v.Name() == own.Name() && v.KeyHash() == own.KeyHash() }) {
		return nil, fmt.Errorf("the log key does not match any line of log.pub in %s; its public key is %s", path, key.Public())
	}
	return dir, nil
}
