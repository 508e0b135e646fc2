package secret

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"filippo.io/age"
	"filippo.io/age/armor"
	"filippo.io/age/plugin"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/passfile"
	"github.com/aee-v2x/aee/internal/input/text"
)

// IdentityVariable names an age identity file, whose keys or plug-ins open a key.
const IdentityVariable = "AEE_AGE_IDENTITY_FILE"

const (
	ageMagic      = "age-encryption.org/"
	ageType       = "AGE ENCRYPTED FILE"
	scryptStanza  = "scrypt"
	maxWorkFactor = 20 // 1 GiB of memory; age writes 18
)

// isAge reports whether data starts an age file, binary or armoured.
func isAge(data []byte) bool {
	decoded, _ := text.Decode(data)
	return bytes.HasPrefix(decoded, []byte(ageMagic)) || bytes.Contains(decoded, []byte(armor.Header))
}

// openAge decrypts a file with a passphrase or the identity file, whichever it was encrypted to.
func (s source) openAge(data []byte) ([]byte, error) {
	return decrypt(data, func(stanzas []*age.Stanza) ([]byte, error) {
		if len(stanzas) == 1 && stanzas[0].Type == scryptStanza {
			return s.unwrapByPassphrase(stanzas)
		}
		return s.unwrapByIdentities(stanzas)
	})
}

// An unwrapper is an [age.Identity] that looks for its key only when it is needed.
type unwrapper func([]*age.Stanza) (fileKey []byte, err error)

func (u unwrapper) Unwrap(stanzas []*age.Stanza) ([]byte, error) { return u(stanzas) }

func decrypt(data []byte, unwrap unwrapper) ([]byte, error) {
	if !bytes.HasPrefix(data, []byte(ageMagic)) {
		// Not package armor, which refuses what Windows does to a text file.
		blocks, err := text.DecodePEM(data)
		if err != nil || len(blocks) != 1 || blocks[0].Type != ageType {
			return nil, errors.New("the age file is damaged, or holds more than one block; copy it again, unchanged")
		}
		data = blocks[0].Bytes
	}
	var refusal error
	r, err := age.Decrypt(bytes.NewReader(data), unwrapper(func(stanzas []*age.Stanza) (fileKey []byte, _ error) {
		fileKey, refusal = unwrap(stanzas)
		return fileKey, refusal
	}))
	if refusal != nil {
		return nil, refusal
	}
	if err == nil {
		data, err = io.ReadAll(r)
	}
	if err != nil {
		return nil, fmt.Errorf("the age file is damaged (%w); copy it again, unchanged", err)
	}
	return data, nil
}

func (s source) unwrapByPassphrase(stanzas []*age.Stanza) (fileKey []byte, err error) {
	err = s.withPassphrase(func(passphrase string) error {
		identity, err := age.NewScryptIdentity(passphrase)
		if err != nil {
			return passfile.ErrWrong // it is empty
		}
		identity.SetMaxWorkFactor(maxWorkFactor)
		if fileKey, err = identity.Unwrap(stanzas); errors.Is(err, age.ErrIncorrectIdentity) {
			return passfile.ErrWrong
		}
		return err
	})
	return fileKey, err
}

// unwrapByIdentities tries them all, so that an unplugged token does not hide a spare key.
func (s source) unwrapByIdentities(stanzas []*age.Stanza) ([]byte, error) {
	path := os.Getenv(IdentityVariable)
	if path == "" {
		return nil, fmt.Errorf("%w to an age recipient: set %s to its identity file", ErrLocked, IdentityVariable)
	}
	lines, err := source{path: path, mayAsk: s.mayAsk}.keyLines()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", IdentityVariable, files.WithoutPath(err))
	}
	failures := []error{fmt.Errorf("no identity in %s (%s) opens it", path, IdentityVariable)}
	for _, line := range lines {
		identity, err := parseIdentity(line.text, s.pluginUI())
		if err != nil {
			return nil, fmt.Errorf("%s, line %d: %w", path, line.number, err)
		}
		fileKey, err := identity.Unwrap(stanzas)
		if err == nil {
			return fileKey, nil
		}
		if !errors.Is(err, age.ErrIncorrectIdentity) {
			failures = append(failures, withPluginHint(err))
		}
	}
	return nil, errors.Join(failures...)
}

type keyLine struct {
	number int
	text   string
}

// keyLines reads a file of identities or recipients, which may have a passphrase of its own.
func (s source) keyLines() ([]keyLine, error) {
	return keyfile.Parse(keyfile.Plain, s.path, func(data []byte) (lines []keyLine, err error) {
		if isAge(data) {
			if data, err = decrypt(data, s.unwrapByPassphrase); err != nil {
				return nil, err
			}
		}
		if data, err = text.Decode(data); err != nil {
			return nil, err
		}
		for i, line := range strings.Split(string(data), "\n") {
			if line = strings.TrimSpace(line); line != "" && !strings.HasPrefix(line, "#") {
				lines = append(lines, keyLine{i + 1, line})
			}
		}
		if len(lines) == 0 {
			return nil, errors.New("the file holds no key")
		}
		return lines, nil
	})
}

// pluginUI lets a plug-in ask for a PIN or a touch, if someone may be there.
func (s source) pluginUI() *plugin.ClientUI {
	say := func(format string, args ...any) {
		fmt.Fprintln(os.Stderr, text.Printable(fmt.Sprintf(format, args...)))
	}
	ui := plugin.NewTerminalUI(say, say)
	if !s.mayAsk {
		ui.Confirm = nil
	}
	ui.RequestValue = func(name, prompt string, secret bool) (string, error) {
		if secret && passfile.Path() != "" {
			return passfile.Read()
		}
		value, err := s.ask(text.Printable(prompt) + " ")
		if err != nil {
			say("age-plugin-%s asks %q, and %v: %s can name a file with its PIN", name, prompt, err, PassphraseVariable)
		}
		return value, err
	}
	return ui
}

func withPluginHint(err error) error {
	if missing, ok := errors.AsType[*plugin.NotFoundError](err); ok {
		return fmt.Errorf("the program age-plugin-%s is needed; install it in a directory on PATH", missing.Name)
	}
	return err
}
