package console

import (
	"errors"
	"fmt"
	"slices"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/bulk"
	"github.com/aee-v2x/aee/internal/input/text"
)

// A matter is the standing holds under one reference.
type matter struct {
	Reference string
	Holds     []*aeev1.Hold
}

func (d registry) holds(r *request, notices ...string) (answer, error) {
	var matters []*matter
	query := &aeev1.ListHoldsRequest{PageSize: 200}
	for more := true; more; more = query.GetPageToken() != "" {
		resp, err := d.vehicles.ListHolds(r.Context(), query)
		if err != nil {
			return answer{}, despite(notices, err)
		}
		for _, hold := range resp.GetHolds() {
			at := slices.IndexFunc(matters, func(m *matter) bool { return m.Reference == hold.GetReference() })
			if at < 0 {
				at, matters = len(matters), append(matters, &matter{Reference: hold.GetReference()})
			}
			matters[at].Holds = append(matters[at].Holds, hold)
		}
		query.PageToken = resp.GetNextPageToken()
	}
	page, err := show(d.Console, "holds.html", "Legal holds", struct {
		where
		Matters []*matter
	}{d.where, matters})
	return page.at(d.Prefix+"holds", notices...), err
}

func (d registry) placeHold(r *request) (answer, error) {
	since, until, err := r.days()
	if err != nil {
		return answer{}, err
	}
	if since.IsZero() || until.IsZero() {
		return answer{}, errors.New("give the first and the last day to hold")
	}
	held, err := bulk.HoldRange{Start: since, End: until, Reference: r.field("reference"), Reason: r.field("reason")}.Send(r.Context(), d.fleet)
	if len(held) == 0 {
		return answer{}, err
	}
	done := []string{fmt.Sprintf("The hold is placed, on %s.", text.Count(len(held), "epoch"))}
	if err != nil {
		return answer{}, despite(done, err)
	}
	return d.holds(r, done...)
}

func (d registry) liftHold(r *request) (answer, error) {
	resp, err := d.fleet.LiftHolds(r.Context(), &aeev1.LiftHoldsRequest{Reference: r.fields.Get("reference"), Reason: r.field("reason")})
	if err != nil {
		return answer{}, err
	}
	return d.holds(r, fmt.Sprintf("The hold is lifted from %s, which the next run of retention may drop.", text.Count(len(resp.GetHolds()), "epoch")))
}
