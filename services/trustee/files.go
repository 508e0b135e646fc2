package trustee

import (
	"crypto/ed25519"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"google.golang.org/grpc"

	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

// loaded is one reading of a trustee's keys, roots and revocation lists.
type loaded struct {
	trust       *trust.Directory
	roots       certpath.Roots // the approvers'
	approvers   *x509.CertPool // of those roots
	revocations *certpath.Revocations

	name   string // DOMAIN/NAME
	shares []*aee.KeyShare
	key    ed25519.PrivateKey
	chain  []*x509.Certificate
	conn   *grpc.ClientConn

	warnings []error
}

// A part is some files that are read together. Each can be read when the ones
// before have failed, so that a check lists every problem.
type part struct {
	subject  string
	read     func(*loaded, Config, keyfile.Reader) error
	describe func(*loaded) string // once it has been read
}

var parts = []part{
	{"trust directory", (*loaded).readTrust, (*loaded).describeTrust},
	{"approvers", (*loaded).readApprovers, func(*loaded) string { return "their roots and revocation lists can be used" }},
	{"--share", (*loaded).readShares, (*loaded).describeShares},
	{"--trustee-key", (*loaded).readKey, func(*loaded) string { return "it is the key that each share's quorum names" }},
	{"--cert", (*loaded).readCertificate, (*loaded).describeCertificate},
}

func (l *loaded) readTrust(c Config, _ keyfile.Reader) (err error) {
	if l.trust, err = trust.Load(c.Trust); err != nil {
		return err
	}
	if err := l.trust.Check(); err != nil {
		return err
	}
	for _, name := range []string{"log.pub", "quorums.pem", "server-roots.pem"} {
		if _, err := os.Stat(filepath.Join(c.Trust, name)); err != nil {
			return fmt.Errorf("%w; a trustee's trust directory needs that file", err)
		}
	}
	return nil
}

func (l *loaded) readApprovers(c Config, _ keyfile.Reader) error {
	roots, err := certpath.LoadRoots(filepath.Join(c.Trust, "approver-roots.pem"))
	if err != nil {
		return fmt.Errorf("%w; get the approvers' roots from their own authority, and never from the opener", err)
	}
	if l.revocations, err = certpath.LoadRevocations(c.CRLs, roots); err != nil {
		return err
	}
	l.roots, l.approvers = roots, roots.Pool()
	l.warnings = slices.Concat(l.warnings, roots.Skipped, l.revocations.Warnings(c.Now()))
	return nil
}

// sharePaths puts its share files in the place of a directory.
func sharePaths(given []string) (paths []string, _ error) {
	for _, path := range given {
		entries, err := os.ReadDir(path)
		if err != nil {
			paths = append(paths, path) // a file, or an error that its reader reports
			continue
		}
		before := len(paths)
		for _, entry := range entries {
			if name := entry.Name(); strings.HasPrefix(name, "share-") && strings.HasSuffix(name, ".key") {
				paths = append(paths, filepath.Join(path, name))
			}
		}
		if len(paths) == before {
			return nil, fmt.Errorf("%s has no file share-*.key; name the share's file itself", path)
		}
	}
	return paths, nil
}

func (l *loaded) readShares(c Config, read keyfile.Reader) error {
	paths, err := sharePaths(c.Shares)
	if err != nil {
		return err
	}
	usable := false
	for _, path := range paths {
		share, err := keyfile.Parse(read, path, aee.ParseKeySharePEM)
		if err != nil {
			return err
		}
		name := share.Trustee().Name
		if l.name != "" && l.name != name {
			return fmt.Errorf("%s is a share of %s, and another is one of %s; run a process for each trustee", path, name, l.name)
		}
		l.name, l.shares = name, append(l.shares, share)
		if slices.ContainsFunc(l.trust.Groups().All(), func(g *aee.Group) bool { return l.serves(share.Quorum(), g) }) {
			usable = true
		} else if l.trust != nil {
			l.warnings = append(l.warnings, fmt.Errorf("%s is not used, since the trust directory lacks its quorum %.16s or that quorum's group", path, share.Quorum()))
		}
	}
	if !usable && l.trust != nil {
		return fmt.Errorf("no share is of a quorum in %s that serves a group there; compare the files with `aee inspect`", c.Trust)
	}
	return nil
}

// serves reports whether the trust directory has a quorum serve a group.
func (l *loaded) serves(quorum *aee.Quorum, group *aee.Group) bool {
	quorums, _ := l.trust.Quorums(group) // readTrust has reported any damage
	return slices.ContainsFunc(quorums, func(q *aee.Quorum) bool { return q.ID() == quorum.ID() })
}

func (l *loaded) readKey(c Config, read keyfile.Reader) error {
	signer, err := keyfile.Parse(read, c.TrusteeKey, keyfile.ParseSigner)
	if err != nil {
		return err
	}
	var ok bool
	if l.key, ok = signer.(ed25519.PrivateKey); !ok {
		return fmt.Errorf("%s is no Ed25519 key; give the trustee.key that you brought to the ceremony", c.TrusteeKey)
	}
	for _, share := range l.shares {
		if named := share.Trustee().Key; !ed25519.PublicKey(named[:]).Equal(l.key.Public()) {
			return fmt.Errorf("%s is not the key that quorum %.16s names for %s; give the trustee.key that you brought to that ceremony",
				c.TrusteeKey, share.Quorum(), l.name)
		}
	}
	return nil
}

// readCertificate ends with the connection, which is the caller's to close.
func (l *loaded) readCertificate(c Config, read keyfile.Reader) error {
	chain, key, err := keyfile.Pair(read, c.Cert, c.Key)
	if errors.Is(err, keyfile.ErrNoKey) && c.Key == "" {
		return fmt.Errorf("%w; give --key", err)
	}
	if err != nil {
		return err
	}
	switch person, roles, err := authz.StaffIdentity(chain[0]); {
	case err != nil:
		return fmt.Errorf("%s: %w", c.Cert, err)
	case !slices.Contains(roles, authz.Trustee):
		return fmt.Errorf("%s has no name spiffe://DOMAIN/trustee/NAME; ask the opener's authority for a trustee's certificate", c.Cert)
	case l.name != "" && person.String() != l.name:
		return fmt.Errorf("%s names %s, but the share is that of %s; ask the opener's authority for a certificate in that name", c.Cert, person, l.name)
	case !certpath.InDate(chain[0], c.Now()):
		return fmt.Errorf("%s holds only %s; check this machine's clock, or have it renewed", c.Cert, certpath.Validity(chain[0]))
	}
	if l.approvers != nil {
		if _, err := certpath.Verify(l.approvers, chain, c.Now(), nil); err == nil {
			l.warnings = append(l.warnings, errors.New("approver-roots.pem vouches for this trustee's own certificate; "+
				"if the opener's authority issued that, it can invent approvals, so get the approvers' own roots"))
		}
	}
	l.chain = chain
	l.conn, err = dial(c, chain, key, l.trust)
	return err
}
