// Package trial is the wing for trying the system out: development certificates,
// throwaway services, made-up traffic, the demo, the benchmark and the load test.
//
// It may import anything but testkit and the commands. Nothing that ships in a
// service or on a unit imports it.
package trial
