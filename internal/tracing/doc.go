// Package tracing is the wing that holds an opening to account: the Merkle log,
// its audit, the check of a case's messages, and the court's report.
//
// It may import curve, input, radio, enrolment, server, pkg and api.
package tracing
