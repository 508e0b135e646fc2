package setup

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/secret"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
)

type keygenCommands struct {
	Issuer keygenIssuer `cmd:"" help:"Make issuer.key and issuer.pub, on the registration authority's machine."`
	Opener keygenOpener `cmd:"" help:"Make opener.key, opener.pub, log.key and log.pub, on the tracing authority's machine."`
}

// keyFiles is the flags that say where and how keys are written.
type keyFiles struct {
	Out string `default:"." once:"" placeholder:"DIR" help:"Where to put the files."`
	secret.Encryption
}

type keygenIssuer struct{ keyFiles }

func (c *keygenIssuer) Run(con *cli.Console) error {
	key := aee.GenerateIssuerKey()
	return c.write(con, keyPair{"issuer", aee.MarshalPEM(key), aee.MarshalPEM(key.Public()), key.Public().String()})
}

type keygenOpener struct {
	keyFiles
	LogName string `xor:"log" required:"" once:"" placeholder:"NAME" help:"The audit log's name for good, such as tracing.example.org/log."`
	KeepLog bool   `xor:"log" required:"" help:"Make no log key: this key is for a successor group, and the log goes on."`
}

func (c *keygenOpener) Run(con *cli.Console) error {
	key := aee.GenerateOpenerKey()
	pairs := []keyPair{{"opener", aee.MarshalPEM(key), aee.MarshalPEM(key.Public()), key.Public().String()}}
	if !c.KeepLog {
		log, err := merklelog.GenerateKey(c.LogName)
		if err != nil {
			return cli.Usagef("%w", err)
		}
		pairs = append(pairs, keyPair{"log", log.Marshal(), []byte(log.Public() + "\n"), log.Public()})
	}
	return c.write(con, pairs...)
}

// keyPair is the contents of NAME.key and NAME.pub.
type keyPair struct {
	name           string
	secret, public []byte
	fingerprint    string
}

// write looks and encrypts before it writes, so that a refusal leaves no half set.
func (f *keyFiles) write(con *cli.Console, pairs ...keyPair) (err error) {
	for _, pair := range pairs {
		for _, extension := range []string{".key", ".pub"} {
			path := filepath.Join(f.Out, pair.name+extension)
			if _, err := os.Lstat(path); err == nil {
				return fmt.Errorf("%s: %w, and a key is never replaced: choose another --out", path, fs.ErrExist)
			}
		}
	}
	for i := range pairs {
		if pairs[i].secret, err = f.Encrypt(pairs[i].secret); err != nil {
			return cli.Usagef("%w", err)
		}
	}
	if err := os.MkdirAll(f.Out, 0o700); err != nil {
		return err
	}
	for _, pair := range pairs {
		prefix := filepath.Join(f.Out, pair.name)
		if err := files.Create(prefix+".key", pair.secret, 0o600); err != nil {
			return err
		}
		if err := files.Create(prefix+".pub", pair.public, 0o644); err != nil {
			return err
		}
		fmt.Fprintf(con.Err, "Back up %s.key and keep it secret; hand on %[1]s.pub.\n", text.Printable(prefix))
		if _, err := fmt.Fprintln(con.Out, pair.name, "key", pair.fingerprint); err != nil {
			return err
		}
	}
	if f.Enabled() {
		fmt.Fprintln(con.Err, "There is no plain copy, so back up what decrypts the files as well. `aee inspect` on a key shows that it opens.")
	} else {
		fmt.Fprintln(con.Err, "Keys are written unencrypted unless --encrypt or --encrypt-to is given.")
	}
	return nil
}
