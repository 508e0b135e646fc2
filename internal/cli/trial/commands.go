// Package trial has the commands for trying the system out: the demo and the benchmark.
package trial

// Commands are this package's commands.
type Commands struct {
	Demo  demoCommand  `cmd:"" help:"Run the whole system: enrol, sign, verify, trace, judge and revoke."`
	Bench benchCommand `cmd:"" help:"Time each operation against ECDSA P-256, or simulate a road."`
}
