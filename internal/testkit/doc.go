// Package testkit is the wing of what only tests and measurements use.
//
//	must          stops a test at an error
//	pgtest        a real Postgres and PgBouncer
//	workdir       a directory in which other people's programs run
//	released      the programs of the first release
//	compat        the baselines of public names
//	findings      what a check command should report
//	timing        the test of constant time
//	instructions  a program that counts instructions under qemu
//	junction      a program that writes a busy junction's capture
//
// It may import anything, and only tests import it.
package testkit
