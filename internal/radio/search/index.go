package search

import (
	"context"
	"fmt"

	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/internal/radio/payload"
	"github.com/aee-v2x/aee/internal/radio/recording"
	"github.com/aee-v2x/aee/pkg/aee"
)

// An index is what the first reading learns. None of it is verified, so it may
// only narrow the search.
type index struct {
	hellos map[tags]bool     // whether the query wants a token that has these
	near   map[air.Tag]bool  // the token tags that ever claim to be in the circle
	heard  map[air.Tag]int64 // for each event tag, a time of the receiver's in Unix seconds
	events map[air.Tag][]*event
}

type tags struct{ event, token air.Tag }

func (s *search) index(ctx context.Context) (*index, error) {
	x := &index{map[tags]bool{}, map[air.Tag]bool{}, map[air.Tag]int64{}, map[air.Tag][]*event{}}
	for _, e := range s.Events {
		scope, err := e.In(s.groups)
		if err != nil {
			return nil, fmt.Errorf("the event at %q: %w", e.Place, err)
		}
		x.addEvent(scope.Tag(), scope)
	}
	err := s.read(ctx, Reading, func(heard recording.Frame) {
		f, err := air.Parse(heard.Data)
		if err != nil {
			s.takeOther(x, heard.Data)
			return
		}
		token, tag := tokenOf(f)
		if f.Kind != air.Short {
			if key := (tags{f.Tag, tag}); !x.hellos[key] {
				x.hellos[key], x.heard[f.Tag] = s.wants(token), heard.Time.Unix()
			}
		}
		if s.Near != nil && f.Kind != air.Hello && !x.near[tag] && s.Near.Holds(payload.Decode(f.Message.Payload())) {
			x.near[tag] = true
		}
	})
	if err != nil {
		return nil, err
	}
	return x, s.findSlots(ctx, x)
}

// tokenOf returns the token that a frame claims, if it has a hello, and the token's tag.
func tokenOf(f air.Frame) (aee.Token, air.Tag) {
	if f.Kind == air.Short {
		return aee.Token{}, f.Tag
	}
	token, _ := aee.PeekToken(f.GroupSignature) // air.Parse has checked the length
	return token, air.TokenTag(token)
}

// takeOther learns an event from a frame that is not a vehicle's message. Who
// named the event does not matter: a hello verifies only under its true name.
func (s *search) takeOther(x *index, frame []byte) {
	var named air.Event
	if a, err := air.ParseAnnouncement(frame); err == nil {
		named = a.Event
	} else if i, err := air.ParseInvitation(frame); err == nil {
		named = i.Event
	} else if _, err := air.ParseCommand(frame); err != nil {
		s.result.LeftOut[Malformed]++
	}
	if scope, err := named.In(s.groups); err == nil {
		x.addEvent(scope.Tag(), scope)
	}
}
