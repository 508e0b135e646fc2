package secret

import (
	"errors"
	"io"
	"os"
	"runtime"

	"golang.org/x/term"
)

var errNoTerminal = errors.New("there is no terminal at which to ask")

// ask reads a line without showing it. Tests put a typist in its place.
var ask = askAtTerminal

// askAtTerminal finds the terminal even when standard input is a pipe.
func askAtTerminal(prompt string) (string, error) {
	in, out := os.Stdin, io.Writer(os.Stderr)
	if runtime.GOOS != "windows" {
		if tty, err := os.OpenFile("/dev/tty", os.O_RDWR, 0); err == nil {
			defer tty.Close()
			in, out = tty, tty
		}
	}
	// In raw mode Ctrl-C arrives as input, so that the echo is always turned on again.
	state, err := term.MakeRaw(int(in.Fd()))
	if err != nil {
		return "", errNoTerminal
	}
	line, err := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{in, out}, "").ReadPassword(prompt)
	if errors.Is(err, io.EOF) {
		err = errors.New("no passphrase was given")
	}
	return line, errors.Join(err, term.Restore(int(in.Fd()), state))
}
