// Package radio is the wing of what travels on the air and what is recorded from
// it: frames, captures and their playback, and the unit's store.
//
// It may import curve, input, pkg and api.
package radio
