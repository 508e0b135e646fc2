// Package radio is the wing of what travels on the air and what is recorded from
// it: frames and their carriers, captures, their playback and the search for
// tracks in them, what payloads say, and the unit's store.
//
// It may import curve, input, pkg and api.
package radio
