// Package server is the wing of what the services share: serving, mutual TLS,
// callers and their roles, request checks, errors, and the database.
//
// It may import input, enrolment, version, pkg and api.
package server
