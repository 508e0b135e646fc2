// Package onboard holds the commands of a vehicle and a receiver.
package onboard

// Commands is this package's part of the aee tool.
type Commands struct{}
