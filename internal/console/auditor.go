package console

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/console/court"
	"github.com/aee-v2x/aee/internal/tracing/audit"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

func auditorPages(routes *http.ServeMux, s seat) []link {
	s.get(routes, "audit", func(*request) (answer, error) {
		return show(s.Console, "audit.html", "Audit the log", limit(court.Limit))
	})
	s.post(routes, "audit", court.Limit, s.audit)
	s.get(routes, "audit/checkpoint.txt", s.checkpoint)
	return []link{{"Audit the log", "audit"}}
}

// An auditPage is one run of the audit.
type auditPage struct {
	*audit.Result
	False    []string // why the log's history is false; if so, there is no result
	Account  []string
	Fresh    int    // findings that are yet to be acknowledged
	Shown    string // names those, so that only what was seen is acknowledged
	Activity *activity
}

// Restarted reports whether the log replaces another, whose lost entries no cosignature covers.
func (p auditPage) Restarted() bool {
	_, restarts := merklelog.SplitOrigin(p.Head.Origin)
	return restarts > 0
}

// audit does what `aee audit` does: it remembers the head, unless a finding is new.
func (s seat) audit(r *request) (answer, error) {
	dir, err := s.trust()
	if err != nil {
		return answer{}, err
	}
	if len(dir.LogKeys()) == 0 {
		return answer{}, fmt.Errorf("%s has no log.pub; get the log's public key from the tracing authority", s.config.Trust)
	}
	job := audit.Job{Trust: dir, Compare: r.paths("compare"), Now: s.config.Now()}
	if job.State, err = s.config.AuditState(); err != nil {
		return answer{}, err
	}
	if job.Period.Since, job.Period.Until, err = r.days(); err != nil {
		return answer{}, err
	}
	p := auditPage{Activity: newActivity(job.Period, r.field("find"))}
	job.Each = func(_ string, index int64, e *merklelog.Entry) {
		p.Activity.add(index, e)
		s.board.tell(r, headway{Doing: "Checking the entries", Done: index + 1})
	}
	p.Result, err = job.Run(r.Context(), audit.Remote{Client: aeev1.NewAuditServiceClient(s.conn)})
	if _, isFalse := errors.AsType[*audit.HistoryError](err); isFalse {
		return show(s.Console, "audited.html", "The log's history is false", auditPage{False: r.lines(err.Error())})
	} else if err != nil {
		return answer{}, err
	}
	p.Fresh, p.Shown = p.New(), fingerprint(p.Findings)
	if p.Fresh == 0 || r.field("acknowledge") == p.Shown {
		if err := p.Remember(); err != nil {
			return answer{}, err
		}
		p.Fresh = 0
	}
	uncovered := *p.Result // the cosignatures have a card of their own
	uncovered.Coverage = audit.Coverage{}
	for _, line := range uncovered.Account() {
		p.Account = append(p.Account, r.named(line))
	}
	for i := range p.Findings {
		p.Findings[i].Text = r.named(p.Findings[i].Text)
	}
	return show(s.Console, "audited.html", "Audit the log", p)
}

// checkpoint is for a colleague to compare.
func (s seat) checkpoint(*request) (answer, error) {
	state, err := s.config.AuditState()
	if err != nil {
		return answer{}, err
	}
	signed, err := audit.ReadCheckpoint(state)
	return answer{mediaType: "text/plain; charset=utf-8", saveAs: "checkpoint.txt", file: signed}, err
}

// fingerprint names the new findings. It leaves out their words, which hold the paths of uploads.
func fingerprint(findings []audit.Finding) string {
	sum := sha256.New()
	for _, f := range findings {
		if f.New {
			fmt.Fprintf(sum, "%q %d %v\n", f.Origin, f.Index, f.Divergence)
		}
	}
	return hex.EncodeToString(sum.Sum(nil))
}
