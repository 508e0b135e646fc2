// Package tracing holds the commands of investigators, approvers and auditors.
package tracing

// Commands is this package's part of the aee tool.
type Commands struct{}
