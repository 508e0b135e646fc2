package console

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/bulk"
	"github.com/aee-v2x/aee/internal/enrolment/fleetlist"
	"github.com/aee-v2x/aee/pkg/aee"
)

const (
	listLimit limit = 256 << 20
	// idsShown is how many of a long list a page shows, from both of its ends.
	idsShown = 120
)

// readList reads the form's files or typed IDs, and returns a name for what it read.
func readList(r *request) (list *fleetlist.List, digest string, err error) {
	named := func(field string) []string {
		return slices.DeleteFunc([]string{r.field(field)}, func(s string) bool { return s == "" })
	}
	switch paths, typed := r.paths("list"), r.field("ids"); {
	case (len(paths) == 0) == (typed == ""):
		err = errors.New("either choose a file or type IDs")
	case typed != "":
		list, err = typedList(typed)
	default:
		list, err = fleetlist.ReadAll(paths, named("sheet"), named("column"))
	}
	if err != nil {
		return nil, "", err
	}
	sum := sha256.New()
	for _, id := range list.IDs {
		fmt.Fprintln(sum, id)
	}
	return list, hex.EncodeToString(sum.Sum(nil)), nil
}

func typedList(typed string) (*fleetlist.List, error) {
	var ids []aee.VehicleID
	for word := range strings.FieldsSeq(strings.ReplaceAll(typed, ",", " ")) {
		id, err := aee.ParseVehicleID(word)
		if err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	if ids == nil {
		return nil, errors.New("type at least one ID")
	}
	return fleetlist.Typed(ids)
}

// An excerpt is some IDs, without the middle of a long list.
type excerpt[T any] struct {
	First, Last []T
	Between     int
}

func excerptOf[T any](ids []T) excerpt[T] {
	if len(ids) <= idsShown {
		return excerpt[T]{First: ids}
	}
	return excerpt[T]{ids[:idsShown/2], ids[len(ids)-idsShown/2:], len(ids) - idsShown}
}

func (d registry) preview(r *request) (answer, error) {
	list, digest, err := readList(r)
	if err != nil {
		return answer{}, err
	}
	for i, warning := range list.Warnings {
		list.Warnings[i] = r.named(warning)
	}
	return show(d.Console, "list.html", "The list as it was read", struct {
		*fleetlist.List
		Excerpt excerpt[aee.VehicleID]
		Shown   string
		Limit   limit
	}{list, excerptOf(list.IDs), digest, listLimit})
}

// shownList reads the list again, and refuses another than the one that the page showed.
func shownList(r *request) ([]aee.VehicleID, error) {
	list, digest, err := readList(r)
	if err != nil {
		return nil, err
	}
	if digest != r.field("shown") {
		return nil, errors.New("the list has changed since it was shown, so nothing was done; read it again")
	}
	return list.IDs, nil
}

// An outcome is what became of a list.
type outcome struct {
	Did                string
	Changed, Unchanged int
	Silent             time.Time // from when the last of the revoked is
	Refusals           []refusal
}

type refusal struct {
	Why   string
	Count int
	IDs   excerpt[string]
}

func (o *outcome) refuse(why string, ids []string) {
	if len(ids) > 0 {
		o.Refusals = append(o.Refusals, refusal{why, len(ids), excerptOf(ids)})
	}
}

// counting returns a function that tells the page how many more of the list are done.
func (d registry) counting(r *request, doing string, ids []aee.VehicleID) func(int) {
	h := headway{Doing: doing, Total: int64(len(ids))}
	return func(more int) {
		h.Done += int64(more)
		d.board.tell(r, h)
	}
}

func (d registry) approveList(r *request) (answer, error) {
	ids, err := shownList(r)
	if err != nil {
		return answer{}, err
	}
	approval := bulk.Approval{Manufacturer: r.field("manufacturer"), Reason: r.field("reason")}
	total, err := approval.Send(r.Context(), d.vehicles, ids, d.counting(r, "Approving", ids))
	if err != nil {
		return answer{}, err
	}
	o := outcome{Did: "approved", Changed: int(total.GetApprovedCount()), Unchanged: int(total.GetUnchangedCount())}
	o.refuse("revoked, and stays so; reinstate it on its own page", total.GetRevokedVehicleIds())
	o.refuse("approved before for another manufacturer, and stays so", total.GetOtherManufacturerVehicleIds())
	return show(d.Console, "listed.html", "Approved", o)
}

func (d registry) revokeList(r *request) (answer, error) {
	ids, err := shownList(r)
	if err != nil {
		return answer{}, err
	}
	if r.field("manufacturer") != "" {
		return answer{}, errors.New("a manufacturer is for approving, and would not narrow a revocation; clear that field")
	}
	var tally bulk.Tally
	revocation := bulk.Change{Kind: aeev1.VehicleActionKind_VEHICLE_ACTION_KIND_REVOKE, Reason: r.field("reason")}
	count := d.counting(r, "Revoking", ids)
	for result, err := range revocation.Send(r.Context(), d.fleet, ids) {
		if err != nil {
			return answer{}, err
		}
		tally.Add(result)
		count(1)
	}
	o := outcome{Did: "revoked", Changed: tally.Changed, Unchanged: tally.Unchanged + len(tally.DoneBefore), Silent: tally.Effective}
	for _, reason := range slices.Sorted(maps.Keys(tally.Refused)) {
		o.refuse(bulk.Explain(reason), tally.Refused[reason])
	}
	return show(d.Console, "listed.html", "Revoked", o)
}
