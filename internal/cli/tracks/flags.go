package tracks

import (
	"fmt"
	"strings"

	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/internal/radio/search"
	"github.com/aee-v2x/aee/internal/radio/track"
)

// senderFlags has each sender's flags, which take a pass over its track.
type senderFlags map[*search.Sender][]track.Flag

func flagsOf(result *search.Result) senderFlags {
	flags := senderFlags{}
	for _, s := range result.Senders {
		flags[s] = s.Track.Flags()
	}
	return flags
}

// flagKinds is a list in JSON, and words in a cell.
type flagKinds []string

func (f senderFlags) kinds(s *search.Sender) flagKinds {
	kinds := flagKinds{}
	for _, flag := range f[s] {
		kinds = append(kinds, string(flag.Kind))
	}
	return kinds
}

func (k flagKinds) String() string { return strings.Join(k, " ") }

func (c *Command) flagNotes(result *search.Result, flags senderFlags) (notes []recording.Note) {
	for _, s := range result.Senders {
		for _, flag := range flags[s] {
			sentence := fmt.Sprintf("Flagged: token %.*s is %s, first at %s.", shortToken, s.Token(), flag.Detail, c.Zone.format(flag.Time))
			notes = append(notes, recording.Note{Text: sentence, Warning: true})
		}
	}
	return notes
}
