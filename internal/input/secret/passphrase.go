package secret

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
)

// PassphraseVariable names a file whose first line opens a key.
const PassphraseVariable = "AEE_PASSPHRASE_FILE"

const (
	maxPassphraseFile = 64 << 10
	maxTries          = 3
)

// ErrLocked means that nothing was given with which to open an encrypted file.
var ErrLocked = errors.New("the file is encrypted")

var errWrongPassphrase = errors.New("the passphrase is wrong")

// typed holds the passphrases that have opened a file, so that a service with
// several keys asks once, and can reload a renewed key unattended.
var typed struct {
	sync.Mutex
	passphrases []string
}

// withPassphrase calls try until its error is not errWrongPassphrase.
func (s source) withPassphrase(try func(passphrase string) error) error {
	if path := os.Getenv(PassphraseVariable); path != "" {
		passphrase, err := readPassphrase(path)
		if err != nil {
			return err
		}
		if err = try(passphrase); !errors.Is(err, errWrongPassphrase) {
			return err
		}
		if strings.TrimSpace(passphrase) != passphrase {
			return fmt.Errorf("%w: the first line of %s (%s) starts or ends with a space, which counts", err, path, PassphraseVariable)
		}
		return fmt.Errorf("%w: check the first line of %s (%s)", err, path, PassphraseVariable)
	}
	typed.Lock()
	defer typed.Unlock()
	for _, passphrase := range typed.passphrases {
		if err := try(passphrase); !errors.Is(err, errWrongPassphrase) {
			return err
		}
	}
	prompt := "Passphrase for " + text.Printable(s.path) + ": "
	for range maxTries {
		passphrase, err := s.ask(prompt)
		if errors.Is(err, errNoTerminal) {
			return fmt.Errorf("%w, and %w for its passphrase: set %s to a file whose first line is the passphrase", ErrLocked, err, PassphraseVariable)
		}
		if err != nil {
			return err
		}
		if err = try(passphrase); err == nil {
			typed.passphrases = append(typed.passphrases, passphrase)
		}
		if !errors.Is(err, errWrongPassphrase) {
			return err
		}
		prompt = "That is wrong. Try again: "
	}
	return errWrongPassphrase
}

func (s source) ask(prompt string) (string, error) {
	if !s.mayAsk {
		return "", errNoTerminal
	}
	return ask(prompt)
}

// newPassphrase returns the passphrase to encrypt to. A typed one is asked for twice.
func newPassphrase() (string, error) {
	if path := os.Getenv(PassphraseVariable); path != "" {
		passphrase, err := readPassphrase(path)
		if err == nil && strings.TrimSpace(passphrase) == "" {
			err = fmt.Errorf("the first line of %s (%s) is empty, and would protect nothing", path, PassphraseVariable)
		}
		return passphrase, err
	}
	passphrase, err := ask("New passphrase: ")
	switch {
	case errors.Is(err, errNoTerminal):
		return "", fmt.Errorf("%w for a passphrase: set %s to a file whose first line is one, or use --encrypt-to", err, PassphraseVariable)
	case err != nil:
		return "", err
	case strings.TrimSpace(passphrase) == "":
		return "", errors.New("an empty passphrase would protect nothing")
	}
	again, err := ask("The same again: ")
	if err == nil && again != passphrase {
		err = errors.New("the two passphrases differ; try again")
	}
	return passphrase, err
}

func readPassphrase(path string) (string, error) {
	data, err := files.Read(path, maxPassphraseFile)
	if err == nil {
		data, err = text.Decode(data)
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", PassphraseVariable, withoutPath(err))
	}
	line, _, _ := strings.Cut(string(data), "\n")
	return strings.TrimSuffix(line, "\r"), nil
}

// withoutPath keeps a variable's value out of an error, since people put the
// secret itself where its file's name belongs.
func withoutPath(err error) error {
	if failure, ok := errors.AsType[*os.PathError](err); ok {
		return &os.PathError{Op: failure.Op, Path: "the file that it names", Err: failure.Err}
	}
	return err
}
