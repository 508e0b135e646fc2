// Package cli holds what the commands share: parsing, exit codes, common
// flags, profiles and the printing of results. The packages below it are the
// commands of the aee tool, by user, and may import anything but testkit. This
// one ships in the services too, so it imports neither those nor trial.
//
// A command is a kong struct with the method
//
//	Run(ctx context.Context, con *cli.Console) error
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"regexp"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"
	"github.com/willabides/kongplete"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/version"
)

const (
	exitOK     = 0
	exitFailed = 1
	exitUsage  = 2
)

// Console is where a command reads and writes: results go to Out, all else to Err.
type Console struct {
	In       io.Reader
	Out, Err io.Writer
}

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usagef formats an error in how a command was called, which exits with 2.
func Usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// NewParser returns the parser of a program whose commands are grammar. It panics
// if the grammar is wrong, as that holds whatever the arguments.
func NewParser(name, description string, grammar any, options ...kong.Option) *kong.Kong {
	var common struct {
		Version kong.VersionFlag `help:"Print the version."`
	}
	return kong.Must(grammar, append([]kong.Option{
		kong.Name(name),
		kong.Description(description),
		kong.Embed(&common),
		kong.Vars{"version": name + " " + version.String()},
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true}),
	}, options...)...)
}

// Main runs the command that the process's arguments name, and exits. The
// first interrupt ends the command's context, and a second one the process.
func Main(parser *kong.Kong) {
	kongplete.Complete(parser)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	err := run(ctx, parser, os.Args[1:], &Console{In: os.Stdin, Out: os.Stdout, Err: os.Stderr})
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: ", parser.Model.Name)
		for line := range strings.SplitSeq(err.Error(), "\n") {
			fmt.Fprintln(os.Stderr, text.Printable(strings.ReplaceAll(line, "\t", "  ")))
		}
	}
	os.Exit(exitCode(err))
}

func run(ctx context.Context, parser *kong.Kong, args []string, con *Console) error {
	if len(args) == 0 && parser.Model.DefaultCmd == nil {
		args = []string{"--help"}
	}
	parsed, err := parser.Parse(args)
	if err != nil {
		return withHelpHint(parser, err)
	}
	if err := checkFlags(parsed, con.Err); err != nil {
		return err
	}
	warnOfSettings(parsed, con.Err)
	parsed.BindTo(ctx, (*context.Context)(nil))
	return parsed.Run(con)
}

func withHelpHint(parser *kong.Kong, err error) error {
	command := []string{parser.Model.Name}
	if e, ok := errors.AsType[*kong.ParseError](err); ok && e.Context != nil {
		for _, step := range e.Context.Path {
			if step.Command != nil {
				command = append(command, step.Command.Name)
			}
		}
	}
	return Usagef("%s\nRun `%s --help` for usage.", databaseURL.ReplaceAllString(err.Error(), "${1}…"), strings.Join(command, " "))
}

// The parser quotes an argument that it cannot place, which may hold a password.
var databaseURL = regexp.MustCompile(`(?is)(postgres(?:ql)?:/*|password\s*=).+`)

func exitCode(err error) int {
	_, usage := errors.AsType[usageError](err)
	_, path := errors.AsType[*fs.PathError](err)
	switch {
	case err == nil:
		return exitOK
	case usage, path && !errors.Is(err, fs.ErrExist):
		return exitUsage
	default:
		return exitFailed
	}
}
