package casework

import (
	"bytes"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/radio/air"
	"github.com/aee-v2x/aee/pkg/aee"
)

// EventOf returns a case's event, if its name is a time on the air within the case's epoch.
func EventOf(groups *aee.Groups, c *aeev1.Case) (air.Event, bool) {
	event, err := air.ParseEvent(c.GetSubject().GetEvent())
	if err != nil {
		return air.Event{}, false
	}
	scope, err := event.In(groups)
	if err != nil {
		return air.Event{}, false
	}
	id := scope.Group.ID()
	return event, bytes.Equal(id[:], c.GetGroupId()) && uint32(scope.Epoch) == c.GetEpoch()
}
