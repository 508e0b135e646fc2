// Package trial holds the commands that try the system out and measure it.
package trial

// Commands is this package's part of the aee tool.
type Commands struct{}
