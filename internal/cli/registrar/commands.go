// Package registrar holds the registration authority's commands.
package registrar

// Commands is this package's part of the aee tool.
type Commands struct{}
