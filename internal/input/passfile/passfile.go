// Package passfile reads the passphrase of a program that runs unattended.
package passfile

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/aee-v2x/aee/internal/input/files"
	"github.com/aee-v2x/aee/internal/input/text"
)

// Variable names a file whose first line opens a key.
const Variable = "AEE_PASSPHRASE_FILE"

const maxSize = 64 << 10

var (
	// ErrLocked means that nothing was given with which to open an encrypted file.
	ErrLocked = errors.New("the file is encrypted")
	// ErrWrong means that a passphrase does not open a file.
	ErrWrong = errors.New("the passphrase is wrong")
)

// Path returns the file that [Variable] names, or "".
func Path() string { return os.Getenv(Variable) }

// Read returns the first line of the file at [Path].
func Read() (string, error) {
	data, err := files.Read(Path(), maxSize)
	if err == nil {
		data, err = text.Decode(data)
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", Variable, files.WithoutPath(err))
	}
	line, _, _ := strings.Cut(string(data), "\n")
	return strings.TrimSuffix(line, "\r"), nil
}

// Try calls open with the passphrase, and adds the remedy if that gives [ErrWrong].
func Try(open func(passphrase string) error) error {
	if Path() == "" {
		return fmt.Errorf("%w: set %s to a file whose first line is the passphrase", ErrLocked, Variable)
	}
	passphrase, err := Read()
	if err != nil {
		return err
	}
	if err = open(passphrase); !errors.Is(err, ErrWrong) {
		return err
	}
	if strings.TrimSpace(passphrase) != passphrase {
		return fmt.Errorf("%w: the first line of %s (%s) starts or ends with a space, which counts", err, Path(), Variable)
	}
	return fmt.Errorf("%w: check the first line of %s (%s)", err, Path(), Variable)
}
