// Package console is the wing of the pages that `aee console` serves on a user's
// own machine. They call the same code as the commands, with the user's own
// certificate, and keep nothing between requests.
//
// It may import input, radio, enrolment, server, tracing, pkg and api.
package console
