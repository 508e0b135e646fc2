package console

import (
	"errors"
	"fmt"
	"html/template"
	"slices"
	"strconv"
	"strings"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/tracing/casework"
)

const (
	casePage = 500
	// A list of ended cases reaches this many days back, and can be paged further.
	recentDays = 30
)

var unfinished = []aeev1.CaseState{aeev1.CaseState_CASE_STATE_PENDING, aeev1.CaseState_CASE_STATE_APPROVED}

var caseFuncs = template.FuncMap{
	"word":      word,
	"approvals": casework.Approvals,
}

// word returns an enum's value without its type, such as "bad share".
func word(value fmt.Stringer) string {
	name := value.String()
	for _, typeEnd := range []string{"_STATE_", "_KIND_", "_VERDICT_", "_FAILURE_"} {
		if _, rest, ok := strings.Cut(name, typeEnd); ok {
			name = rest
		}
	}
	return strings.ToLower(strings.ReplaceAll(name, "_", " "))
}

// A caseDesk is the pages on cases, for their filer or for an approver.
type caseDesk struct {
	seat
	client aeev1.CaseServiceClient
	path   string
}

// A caseList is every unfinished case, and the ended ones of a period.
type caseList struct {
	Path          string
	Approver      bool
	Waiting, Open []*aeev1.Case // for this person's decision; the other unfinished ones
	Ended         []*aeev1.Case
	Days          int
	Cut           bool // the list stopped at maxListed
}

// Longer returns the next period to offer.
func (l caseList) Longer() int { return l.Days * 4 }

func (d caseDesk) list(r *request) (answer, error) {
	l := caseList{Path: d.path, Approver: d.role == authz.Approver, Days: recentDays}
	if days := r.field("days"); days != "" {
		var err error
		if l.Days, err = strconv.Atoi(days); err != nil || l.Days < 1 || l.Days > 50_000 {
			return answer{}, errors.New("the period must be 1 to 50,000 days")
		}
	}
	open, cut, err := d.search(r, &aeev1.ListCasesRequest{States: unfinished})
	if err != nil {
		return answer{}, err
	}
	for _, c := range open {
		if l.Approver && d.awaitsMe(c) {
			l.Waiting = append(l.Waiting, c)
		} else {
			l.Open = append(l.Open, c)
		}
	}
	l.Ended, l.Cut, err = d.search(r, &aeev1.ListCasesRequest{SinceTime: timestamp(d.config.Now().AddDate(0, 0, -l.Days))})
	l.Ended, l.Cut = slices.DeleteFunc(l.Ended, casework.Unfinished), l.Cut || cut
	slices.Reverse(l.Ended)
	if err != nil {
		return answer{}, err
	}
	return show(d.Console, "cases.html", map[bool]string{false: "My cases", true: "Queue"}[l.Approver], l)
}

// search returns the desk's own kind of case: a person with both roles has two desks.
func (d caseDesk) search(r *request, query *aeev1.ListCasesRequest) (found []*aeev1.Case, cut bool, _ error) {
	const maxListed = 2000
	query.PageSize = casePage
	for more := true; more; more = query.GetPageToken() != "" {
		if len(found) >= maxListed {
			return found, true, nil
		}
		resp, err := d.client.ListCases(r.Context(), query)
		if err != nil {
			return nil, false, err
		}
		for _, c := range resp.GetCases() {
			if (c.GetFiler() == d.person) == (d.role == authz.Investigator) {
				found = append(found, c)
			}
		}
		query.PageToken = resp.GetNextPageToken()
	}
	return found, false, nil
}

func (d caseDesk) awaitsMe(c *aeev1.Case) bool {
	return c.GetState() == aeev1.CaseState_CASE_STATE_PENDING && !d.hasDecided(c)
}

func (d caseDesk) hasDecided(c *aeev1.Case) bool {
	return slices.ContainsFunc(c.GetDecisions(), func(made *aeev1.CaseDecision) bool { return made.GetApprover() == d.person })
}

// A casePageData is one case, as this program has verified it.
type casePageData struct {
	*aeev1.Case
	Path       string
	Review     *casework.Review // nil if Unchecked says why
	Unchecked  string
	Unfinished bool

	Approver, AwaitsMe, MaySignAgain bool
	Expired                          bool
	Shown                            string // what an approval from this page is of
}

func (d caseDesk) examine(r *request, id string) (p casePageData, err error) {
	p = casePageData{Path: d.path, Approver: d.role == authz.Approver}
	dir, err := d.trust()
	if err != nil {
		return p, err
	}
	if p.Review, err = casework.Examine(r.Context(), d.client, dir, id); errors.Is(err, casework.ErrUnchecked) {
		p.Unchecked = err.Error()
		var resp *aeev1.GetCaseResponse
		resp, err = d.client.GetCase(r.Context(), &aeev1.GetCaseRequest{CaseId: id})
		p.Case = resp.GetCase()
	} else if err == nil {
		p.Case, p.Shown = p.Review.Case, p.Review.Fingerprint()
	}
	if err != nil {
		return p, err
	}
	p.Unfinished, p.Expired = casework.Unfinished(p.Case), !d.config.Now().Before(p.GetExpireTime().AsTime())
	p.AwaitsMe = p.Approver && d.awaitsMe(p.Case)
	p.MaySignAgain = p.Approver && p.Unfinished && p.GetQuorum() != nil && d.hasDecided(p.Case)
	return p, nil
}

func (d caseDesk) one(r *request) (answer, error) { return d.after(r, r.PathValue("id")) }

// after shows a case, with what has just been done to it.
func (d caseDesk) after(r *request, id string, notices ...string) (answer, error) {
	p, err := d.examine(r, id)
	if err != nil {
		return answer{}, despite(notices, err)
	}
	page, err := show(d.Console, "case.html", "Case "+p.GetId(), p)
	return page.at(d.path+"/"+p.GetId(), notices...), err
}

// caseRows is one table of a list.
type caseRows struct {
	To       string
	Approver bool
	Cases    []*aeev1.Case
}

func (l caseList) Rows(base string, cases []*aeev1.Case) caseRows {
	return caseRows{base + l.Path, l.Approver, cases}
}

// A caseForm is a case with the address that its acts go to.
type caseForm struct {
	casePageData
	Here string
}

func (p casePageData) Form(here string) caseForm { return caseForm{p, here} }
