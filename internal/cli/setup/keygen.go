package setup

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
)

type keygenCommands struct {
	Issuer keygenIssuer `cmd:"" help:"Make issuer.key and issuer.pub, on the registration authority's machine."`
	Opener keygenOpener `cmd:"" help:"Make opener.key, opener.pub, log.key and log.pub, on the tracing authority's machine."`
}

type keygenIssuer struct {
	Out string `default:"." placeholder:"DIR" help:"Where to put the files."`
}

func (c *keygenIssuer) Run(con *cli.Console) error {
	key := aee.GenerateIssuerKey()
	return writeKeys(con, c.Out, keyPair{"issuer", aee.MarshalPEM(key), aee.MarshalPEM(key.Public()), key.Public().String()})
}

type keygenOpener struct {
	Out     string `default:"." placeholder:"DIR" help:"Where to put the files."`
	LogName string `xor:"log" required:"" placeholder:"NAME" help:"The audit log's name for good, such as tracing.example.org/log."`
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
	return writeKeys(con, c.Out, pairs...)
}

// keyPair is the contents of NAME.key and NAME.pub.
type keyPair struct {
	name           string
	secret, public []byte
	fingerprint    string
}

// writeKeys looks before it writes, so that a refusal leaves no half set.
func writeKeys(con *cli.Console, dir string, pairs ...keyPair) error {
	for _, pair := range pairs {
		for _, extension := range []string{".key", ".pub"} {
			path := filepath.Join(dir, pair.name+extension)
			if _, err := os.Lstat(path); err == nil {
				return fmt.Errorf("%s: %w, and a key is never replaced: choose another --out", path, fs.ErrExist)
			}
		}
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	for _, pair := range pairs {
		prefix := filepath.Join(dir, pair.name)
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
	return nil
}
