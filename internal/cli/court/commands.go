// Package court holds the offline judge's command.
package court

// Commands is this package's part of the aee tool.
type Commands struct{}
