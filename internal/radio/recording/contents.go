package recording

import (
	"fmt"
	"maps"
	"slices"

	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/carrier"
)

// Contents says what a recording holds.
type Contents struct {
	Frames   int
	Skipped  map[carrier.Other]int // packets
	Passed   int64                 // bytes of damage, each stretch of which counts as one packet
	CutShort []string              // the names of files
}

func (c *Contents) skip(kind carrier.Other, packets int) {
	if packets == 0 {
		return
	}
	if c.Skipped == nil {
		c.Skipped = map[carrier.Other]int{}
	}
	c.Skipped[kind] += packets
}

// A Note is a sentence on something that was skipped or left out, or on a clock.
type Note struct {
	Text string
	// Warning means that evidence may be missing or forged, or that a clock was wrong.
	Warning bool
}

func (n Note) String() string { return n.Text }

// Notes returns a note on each thing that was not a frame.
func (c Contents) Notes() (notes []Note) {
	switch {
	case c.Frames > 0:
	case len(c.Skipped) == 0:
		notes = append(notes, Note{"The recording holds no AEE frame, and no other packet.", true})
	default:
		notes = append(notes, Note{"The recording holds no AEE frame, only these packets.", true})
	}
	for _, kind := range slices.Sorted(maps.Keys(c.Skipped)) {
		notes = append(notes, Note{fmt.Sprintf("Skipped %s: %s.", text.Count(c.Skipped[kind], "packet"), kind), kind.MayHideFrame()})
	}
	if c.Passed > 0 {
		notes = append(notes, Note{fmt.Sprintf("Passed over %s of damage, which may have held more packets than are counted.", text.Count(c.Passed, "byte")), true})
	}
	for _, name := range c.CutShort {
		notes = append(notes, Note{name + " is cut short, or damaged from some point on; all before that was read.", true})
	}
	return notes
}
