// Package input is the wing that reads people's files within limits and refuses
// what is ambiguous: files, text and PEM, strict JSON, and key files, plain
// or encrypted.
//
// Of the project it imports only pkg/aee, whose keys keyfile loads.
package input
