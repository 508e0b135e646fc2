// Package setup makes keys, groups, development certificates and profiles, and explains files.
package setup

// Commands is this package's part of the aee tool.
type Commands struct {
	Dev     devCommands     `cmd:"" help:"Make keys and certificates for development."`
	Keygen  keygenCommands  `cmd:"" help:"Make an authority's keys."`
	Group   groupCommands   `cmd:"" help:"Assemble a group from the authorities' public keys."`
	Profile profileCommands `cmd:"" help:"Save connection settings."`
	Inspect inspectCommand  `cmd:"" help:"Explain a key, certificate, trust directory or any other file of AEE's."`
}
