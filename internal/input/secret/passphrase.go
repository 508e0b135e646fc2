package secret

import (
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/aee-v2x/aee/internal/input/passfile"
	"github.com/aee-v2x/aee/internal/input/text"
)

// PassphraseVariable names a file whose first line opens a key.
const PassphraseVariable = passfile.Variable

const maxTries = 3

// ErrLocked means that nothing was given with which to open an encrypted file.
var ErrLocked = passfile.ErrLocked

// typed holds the passphrases that have opened a file, so that a service with
// several keys asks once, and can reload a renewed key unattended.
var typed struct {
	sync.Mutex
	passphrases []string
}

// withPassphrase calls try until its error is not passfile.ErrWrong.
func (s source) withPassphrase(try func(passphrase string) error) error {
	if passfile.Path() != "" {
		return passfile.Try(try)
	}
	typed.Lock()
	defer typed.Unlock()
	for _, passphrase := range typed.passphrases {
		if err := try(passphrase); !errors.Is(err, passfile.ErrWrong) {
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
		if !errors.Is(err, passfile.ErrWrong) {
			return err
		}
		prompt = "That is wrong. Try again: "
	}
	return passfile.ErrWrong
}

func (s source) ask(prompt string) (string, error) {
	if !s.mayAsk {
		return "", errNoTerminal
	}
	return ask(prompt)
}

// newPassphrase returns the passphrase to encrypt to. A typed one is asked for twice.
func newPassphrase() (string, error) {
	if path := passfile.Path(); path != "" {
		passphrase, err := passfile.Read()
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
