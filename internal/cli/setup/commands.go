// Package setup makes keys, groups, development certificates and profiles, and explains files.
package setup

// Commands is this package's part of the aee tool.
type Commands struct {
	Dev devCommands `cmd:"" help:"Make keys and certificates for development."`
}
