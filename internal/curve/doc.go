// Package curve is the wing of BLS12-381 arithmetic: consttime for secrets,
// vartime for verifying, and hashinput for the layout of what is hashed.
//
// It imports nothing else of the project, and consttime never imports vartime.
package curve
