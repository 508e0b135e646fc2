// Package server is the wing of what the services share: serving, mutual TLS,
// callers and their roles, request checks, errors, the database, and preflight,
// the report of the check commands.
//
// It may import input, enrolment, version, pkg and api.
package server
