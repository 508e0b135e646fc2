package console

import (
	"errors"
	"net/http"
	"os"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/console/court"
	"github.com/aee-v2x/aee/internal/tracing/casework"
)

// trusteePatience is how long a request waits, before its page shows who has answered.
const trusteePatience = 3 * time.Second

func investigatorPages(routes *http.ServeMux, s seat) []link {
	d := caseDesk{s, aeev1.NewCaseServiceClient(s.conn), "cases"}
	s.get(routes, "junction", d.junction)
	s.post(routes, "junction/tracks", recordingLimit, d.tracks)
	s.post(routes, "junction/file", recordingLimit, d.file)
	s.get(routes, "cases", d.list)
	s.get(routes, "cases/{id}", d.one)
	s.post(routes, "cases/{id}/open", 0, d.open)
	s.post(routes, "cases/{id}/withdraw", 0, d.withdraw)
	s.get(routes, "cases/{id}/verdict", d.verdict)
	s.get(routes, "cases/{id}/evidence.json", d.evidence)
	s.get(routes, "cases/{id}/report.html", d.report)
	return []link{{"Junction", "junction"}, {"My cases", "cases"}}
}

func timestamp(t time.Time) *timestamppb.Timestamp {
	if t.IsZero() {
		return nil
	}
	return timestamppb.New(t)
}

func (d caseDesk) open(r *request) (answer, error) {
	id := r.PathValue("id")
	switch _, err := casework.Fetch(r.Context(), d.client, id, trusteePatience, nil); {
	case casework.Awaiting(err):
		return d.after(r, id)
	case err != nil:
		return answer{}, err
	}
	return d.after(r, id, "The case is opened, and its evidence is ready.")
}

func (d caseDesk) withdraw(r *request) (answer, error) {
	resp, err := d.client.WithdrawCase(r.Context(), &aeev1.WithdrawCaseRequest{CaseId: r.PathValue("id"), Reason: r.field("reason")})
	if err != nil {
		return answer{}, err
	}
	return d.after(r, resp.GetCase().GetId(), "You withdrew this case.")
}

// released fetches evidence that is already made, so that following a link opens nothing.
func (d caseDesk) released(r *request) (id string, file court.File, _ error) {
	resp, err := d.client.GetCase(r.Context(), &aeev1.GetCaseRequest{CaseId: r.PathValue("id")})
	if err != nil {
		return id, file, err
	}
	if id = resp.GetCase().GetId(); resp.GetCase().GetState() != aeev1.CaseState_CASE_STATE_RELEASED {
		return id, file, errors.New("this case has no evidence yet; open it from its page once it is approved")
	}
	file.Name = "evidence-" + id + ".json"
	file.Content, err = casework.Fetch(r.Context(), d.client, id, 0, nil)
	return id, file, err
}

func (d caseDesk) evidence(r *request) (answer, error) {
	_, file, err := d.released(r)
	return answer{mediaType: "application/json", saveAs: file.Name, file: file.Content}, err
}

func (d caseDesk) judged(r *request) (id string, verdict court.Verdict, _ error) {
	id, file, err := d.released(r)
	if err == nil {
		verdict, err = court.Judge(os.DirFS(d.config.Trust), file, d.config.Now())
	}
	return id, verdict, err
}

func (d caseDesk) verdict(r *request) (answer, error) {
	id, verdict, err := d.judged(r)
	if err != nil {
		return answer{}, err
	}
	return show(d.Console, "judged.html", "Verdict in case "+id, struct {
		ID string
		court.Verdict
	}{id, verdict})
}

func (d caseDesk) report(r *request) (answer, error) {
	id, verdict, err := d.judged(r)
	return answer{mediaType: "text/html; charset=utf-8", saveAs: "report-" + id + ".html", file: []byte(verdict.Report)}, err
}
