package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/aee-v2x/aee/internal/input/text"
)

var errDeclined = errors.New("not confirmed, so nothing was done; answer yes, or give --yes")

// Confirmation is the --yes flag of a command that does what cannot be undone.
type Confirmation struct {
	Yes bool `short:"y" help:"Do not ask first. Nothing is asked when standard input is no terminal."`
}

// Confirm puts a question to the person at the terminal, and fails unless the
// answer is yes. With --yes, or with no terminal as in a script, it asks nothing.
func (c Confirmation) Confirm(ctx context.Context, con *Console, format string, args ...any) error {
	if in, ok := con.In.(*os.File); c.Yes || !ok || !term.IsTerminal(int(in.Fd())) {
		return nil
	}
	return ask(ctx, con, fmt.Sprintf(format, args...))
}

func ask(ctx context.Context, con *Console, question string) error {
	fmt.Fprintf(con.Err, "%s [y/N] ", text.Printable(question))
	answers := make(chan string, 1)
	go func() { // a read from a terminal cannot be cancelled
		line, _ := bufio.NewReader(con.In).ReadString('\n') // a failed read is no yes
		answers <- strings.ToLower(strings.TrimSpace(line))
	}()
	select {
	case answer := <-answers:
		if answer == "y" || answer == "yes" {
			return nil
		}
	case <-ctx.Done():
		fmt.Fprintln(con.Err)
	}
	return errDeclined
}
