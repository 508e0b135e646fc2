package console

import (
	"errors"
	"net/http"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
)

func approverPages(routes *http.ServeMux, s seat) []link {
	d := caseDesk{s, aeev1.NewCaseServiceClient(s.conn), "queue"}
	s.get(routes, "queue", d.list)
	s.get(routes, "queue/{id}", d.one)
	s.post(routes, "queue/{id}/approve", 0, d.approve)
	s.post(routes, "queue/{id}/deny", 0, d.deny)
	s.post(routes, "queue/{id}/stop", 0, d.stop)
	return []link{{"Queue", "queue"}}
}

// approve signs only the order that the page showed.
func (d caseDesk) approve(r *request) (answer, error) {
	p, err := d.examine(r, r.PathValue("id"))
	switch {
	case err != nil:
		return answer{}, err
	case p.Review == nil:
		return answer{}, errors.New(p.Unchecked)
	case p.Shown != r.field("shown"):
		return answer{}, errors.New("the opener now gives another signature or order than this page showed, so nothing was approved; tell an auditor")
	}
	if _, err := p.Review.Approve(r.Context(), d.client, d.certificate, r.field("reason"), d.config.Now()); err != nil {
		return answer{}, err
	}
	if p.GetQuorum() != nil {
		return d.after(r, p.GetId(), "You approved this case, and signed its order to the trustees.")
	}
	return d.after(r, p.GetId(), "You approved this case.")
}

func (d caseDesk) deny(r *request) (answer, error) {
	resp, err := d.client.DecideCase(r.Context(), &aeev1.DecideCaseRequest{
		CaseId: r.PathValue("id"), Verdict: aeev1.CaseVerdict_CASE_VERDICT_DENY, Reason: r.field("reason"),
	})
	if err != nil {
		return answer{}, err
	}
	return d.after(r, resp.GetCase().GetId(), "You denied this case.")
}

func (d caseDesk) stop(r *request) (answer, error) {
	resp, err := d.client.StopCase(r.Context(), &aeev1.StopCaseRequest{CaseId: r.PathValue("id"), Reason: r.field("reason")})
	if err != nil {
		return answer{}, err
	}
	if resp.GetCase().GetQuorum().GetServeTime() != nil {
		return d.after(r, resp.GetCase().GetId(), "You stopped this case. The trustees already had its order; their journals show who gave a share.")
	}
	return d.after(r, resp.GetCase().GetId(), "You stopped this case.")
}
