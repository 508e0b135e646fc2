package secret

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"filippo.io/age"
	"filippo.io/age/armor"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
)

// Encryption is the flags of a command that writes secret files. The zero value
// writes them plain. All files of one Encryption get the same passphrase.
type Encryption struct {
	ToPassphrase bool     `name:"encrypt" xor:"encryption" help:"Encrypt secret files with age, to a passphrase from a prompt or AEE_PASSPHRASE_FILE."`
	To           []string `name:"encrypt-to" xor:"encryption" sep:"none" placeholder:"RECIPIENT" help:"Encrypt secret files with age, to age1… or to all in a file of recipients or identities, plug-ins' too. Repeat it for a spare."`

	recipients []age.Recipient
}

// Enabled reports whether files will be encrypted.
func (e *Encryption) Enabled() bool { return e.ToPassphrase || len(e.To) > 0 }

// Create writes a new file that only its owner can read, and [Read] opens.
func (e *Encryption) Create(path string, plain []byte) error {
	data, err := e.Encrypt(plain)
	if err != nil {
		return err
	}
	return files.Create(path, data, 0o600)
}

// Encrypt returns what Create would write: an armoured age file, or else plain itself.
func (e *Encryption) Encrypt(plain []byte) (_ []byte, err error) {
	if !e.Enabled() {
		return plain, nil
	}
	if e.recipients == nil {
		if e.recipients, err = e.findRecipients(); err != nil {
			return nil, err
		}
	}
	r, err := age.EncryptReader(bytes.NewReader(plain), e.recipients...)
	if err != nil {
		return nil, withPluginHint(err)
	}
	var file bytes.Buffer
	w := armor.NewWriter(&file)
	_, err = io.Copy(w, r)
	if err := errors.Join(err, w.Close()); err != nil {
		return nil, err
	}
	return file.Bytes(), nil
}

func (e *Encryption) findRecipients() (recipients []age.Recipient, err error) {
	if e.ToPassphrase {
		if len(e.To) > 0 {
			return nil, errors.New("age encrypts to a passphrase or to recipients, never to both")
		}
		passphrase, err := newPassphrase()
		if err != nil {
			return nil, err
		}
		recipient, err := age.NewScryptRecipient(passphrase)
		return []age.Recipient{recipient}, err
	}
	for _, to := range e.To {
		found, err := recipientsIn(to)
		if err != nil {
			return nil, fmt.Errorf("--encrypt-to: %w", err)
		}
		recipients = append(recipients, found...)
	}
	return recipients, nil
}

// recipientsIn reads a recipient, or the file that it names.
func recipientsIn(to string) (recipients []age.Recipient, err error) {
	file := source{path: to, mayAsk: true}
	switch {
	case strings.HasPrefix(to, "AGE-SECRET-KEY-"), strings.HasPrefix(to, "AGE-PLUGIN-"):
		return nil, errors.New("this is an identity, which other users of this machine could read in a command line; give its file, or its recipient")
	case strings.HasPrefix(to, "age1") && !strings.ContainsAny(to, `./\`):
		recipient, err := parseRecipient(to, file.pluginUI())
		if err != nil {
			return nil, fmt.Errorf("%s is %w", text.Quote(to), err)
		}
		return []age.Recipient{recipient}, nil
	}
	lines, err := file.keyLines()
	for _, line := range lines {
		recipient, err := parseRecipient(line.text, file.pluginUI())
		if err != nil {
			return nil, fmt.Errorf("%s, line %d: %w", to, line.number, err)
		}
		recipients = append(recipients, recipient)
	}
	return recipients, err
}
