package ceremony

import (
	"cmp"
	"crypto/ed25519"
	"crypto/hpke"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/secret"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	signingKeyFile  = "trustee.key"
	ceremonyKeyFile = "ceremony.key"
	dealtDir        = "dealt"
)

// A Directory is where one party keeps its secrets, and a record of its deals.
type Directory struct {
	Path       string
	Encryption *secret.Encryption // of the secrets that a step writes; nil for none
}

func (dir Directory) path(name string) string { return filepath.Join(dir.Path, name) }

// SharePath returns the file of the directory's share in a quorum.
func (dir Directory) SharePath(q *aee.Quorum) string {
	return dir.path(fmt.Sprintf("share-%.8s.key", q))
}

// store writes a secret, and never in the clear beside an encrypted signing key.
func (dir Directory) store(path string, data []byte) error {
	if err := os.MkdirAll(dir.Path, 0o700); err != nil {
		return err
	}
	encryption := cmp.Or(dir.Encryption, new(secret.Encryption))
	if _, err := keyfile.Signer(dir.path(signingKeyFile)); err != nil && !errors.Is(err, fs.ErrNotExist) && !encryption.Enabled() {
		return fmt.Errorf("%s is encrypted, and %s would not be: give --encrypt or --encrypt-to here too", dir.path(signingKeyFile), path)
	}
	return encryption.Create(path, data)
}

func (dir Directory) signingKey() (ed25519.PrivateKey, error) {
	signer, err := secret.Load(dir.path(signingKeyFile), keyfile.ParseSigner)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; give the directory of your `aee quorum join` as --dir", err)
	} else if err != nil {
		return nil, err
	}
	key, ok := signer.(ed25519.PrivateKey)
	if !ok {
		return nil, fmt.Errorf("%s is not an Ed25519 key; move it away, or choose another --dir", dir.path(signingKeyFile))
	}
	return key, nil
}

func (dir Directory) makeSigningKey() (ed25519.PrivateKey, error) {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return key, dir.store(dir.path(signingKeyFile), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
}

func (dir Directory) ceremonyKey() (hpke.PrivateKey, error) {
	return secret.Load(dir.path(ceremonyKeyFile), func(data []byte) (hpke.PrivateKey, error) {
		blocks, err := text.DecodePEM(data)
		if err != nil {
			return nil, err
		}
		if blocks[0].Type != string(KindCeremonyKey) {
			return nil, fmt.Errorf("found %s where %q is needed", text.Quote(blocks[0].Type), KindCeremonyKey)
		}
		return kem.NewPrivateKey(blocks[0].Bytes)
	})
}

func (dir Directory) makeCeremonyKey() (hpke.PrivateKey, error) {
	key, err := kem.GenerateKey()
	if err != nil {
		return nil, err
	}
	raw, err := key.Bytes()
	if err != nil {
		return nil, err
	}
	return key, dir.store(dir.path(ceremonyKeyFile), pem.EncodeToMemory(&pem.Block{Type: string(KindCeremonyKey), Bytes: raw}))
}

// destroyCeremonyKey leaves the deals, which are public, of no use to a later thief.
func (dir Directory) destroyCeremonyKey() error {
	if err := os.Remove(dir.path(ceremonyKeyFile)); err != nil {
		return err
	}
	return files.SyncDir(dir.Path)
}

func (dir Directory) share(q *aee.Quorum) (*aee.KeyShare, error) {
	share, err := secret.Load(dir.SharePath(q), aee.ParseKeySharePEM)
	if err == nil && share.Quorum().ID() != q.ID() {
		return nil, fmt.Errorf("%s is a share in quorum %s, not in %s", dir.SharePath(q), share.Quorum(), q)
	}
	return share, err
}

// holding returns the directory's share in a quorum, and the key by which that quorum knows it.
func (dir Directory) holding(q *aee.Quorum) (*aee.KeyShare, ed25519.PrivateKey, error) {
	share, err := dir.share(q)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil, fmt.Errorf("no share in quorum %.8s: %w; check --dir, or restore the file from your backup", q, err)
	} else if err != nil {
		return nil, nil, err
	}
	key, err := dir.signingKey()
	if err == nil && !owns(key, share.Trustee()) {
		err = fmt.Errorf("%s is not the key of %s in quorum %.8s; restore that key from your backup", dir.path(signingKeyFile), share.Trustee().Name, q)
	}
	return share, key, err
}

// once records a deal before anyone sees it, and gives the same one ever after.
func (dir Directory) once(r *Roster, deal func() (*File, error)) (*File, error) {
	fingerprint := r.Fingerprint()
	record := dir.path(filepath.Join(dealtDir, hex.EncodeToString(fingerprint[:])+".pem"))
	earlier, err := Read(KindDeal, record)
	if err == nil {
		reply, err := peek(earlier[0])
		if err != nil {
			return nil, fmt.Errorf("%s: %w, and nobody deals twice for one roster; ask for a new roster", record, err)
		}
		earlier[0].Name = safeName(r.fileName(KindDeal, reply.Author))
		return earlier[0], nil
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	f, err := deal()
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Dir(record), 0o700); err != nil {
		return nil, err
	}
	return f, errors.Join(files.Create(record, f.PEM(), 0o600), files.SyncDir(dir.Path))
}
