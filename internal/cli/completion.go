package cli

import (
	"fmt"

	"github.com/alecthomas/kong"
)

// Completion is the command that prints a shell's completion script.
type Completion struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

// Each script has the shell run the program with COMP_LINE set, which Main answers.
var completionScripts = map[string]string{
	"bash": "complete -o default -C %[1]s %[1]s\n",
	"zsh":  "autoload -U +X bashcompinit && bashcompinit\ncomplete -o default -C %[1]s %[1]s\n",
	"fish": "complete -c %[1]s -a '(env COMP_LINE=(commandline -cp) %[1]s)'\n",
}

// Help gives the line for the shell's start-up file.
func (*Completion) Help() string { return "For bash, add to ~/.bashrc: source <(aee completion bash)" }

// Run prints the script.
func (c *Completion) Run(parsed *kong.Context, con *Console) error {
	_, err := fmt.Fprintf(con.Out, completionScripts[c.Shell], parsed.Model.Name)
	return err
}
