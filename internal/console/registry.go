package console

import (
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/bulk"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/authz"
)

const vehiclePage = 50

// A registry is the pages of a registrar, or of a clerk, who only reads.
type registry struct {
	seat
	vehicles aeev1.RegistrarServiceClient
	fleet    aeev1.FleetServiceClient
	where
}

// where tells a template whose pages it is on.
type where struct {
	Prefix    string // of the paths, since the demo seats both roles
	Registrar bool
}

func registryPages(routes *http.ServeMux, s seat) []link {
	d := registry{s, aeev1.NewRegistrarServiceClient(s.conn), aeev1.NewFleetServiceClient(s.conn), where{"", true}}
	if s.role == authz.Clerk {
		d.where = where{Prefix: "clerk-"}
	}
	s.get(routes, d.Prefix+"vehicles", d.search)
	s.get(routes, d.Prefix+"vehicles/{id}", func(r *request) (answer, error) { return d.vehicle(r) })
	s.get(routes, d.Prefix+"holds", func(r *request) (answer, error) { return d.holds(r) })
	if !d.Registrar {
		return []link{{"Vehicles", d.Prefix + "vehicles"}, {"Legal holds", d.Prefix + "holds"}}
	}
	s.post(routes, "vehicles/{id}/{act}", 0, d.act)
	s.get(routes, "lists", func(*request) (answer, error) { return show(s.Console, "lists.html", "Fleet lists", listLimit) })
	s.post(routes, "lists/read", listLimit, d.preview)
	s.post(routes, "lists/approve", listLimit, d.approveList)
	s.post(routes, "lists/revoke", listLimit, d.revokeList)
	s.post(routes, "holds/place", 0, d.placeHold)
	s.post(routes, "holds/lift", 0, d.liftHold)
	return []link{{"Vehicles", "vehicles"}, {"Fleet lists", "lists"}, {"Legal holds", "holds"}}
}

func (d registry) search(r *request) (answer, error) {
	query, err := searchQuery(r)
	if err != nil {
		return answer{}, err
	}
	var found []*aeev1.Vehicle
	// The issuer may give an empty page before the last.
	for more := true; more; more = len(found) == 0 && query.GetPageToken() != "" {
		resp, err := bulk.Search(r.Context(), d.conn, query)
		if err != nil {
			return answer{}, err
		}
		found, query.PageToken = resp.GetVehicles(), resp.GetNextPageToken()
	}
	next := r.URL.Query()
	filtered := len(next) > 0
	next.Set("after", query.GetPageToken())
	return show(d.Console, "vehicles.html", "Vehicles", struct {
		where
		Asked          url.Values
		Vehicles       []*aeev1.Vehicle
		Filtered, More bool
		Next           *url.URL
	}{d.where, r.fields, found, filtered, query.GetPageToken() != "", &url.URL{Path: d.guard.base() + d.Prefix + "vehicles", RawQuery: next.Encode()}})
}

func searchQuery(r *request) (*aeev1.SearchVehiclesRequest, error) {
	since, until, err := r.days()
	query := &aeev1.SearchVehiclesRequest{
		ApproveStartTime: timestamp(since), ApproveEndTime: timestamp(until), PageSize: vehiclePage, PageToken: r.field("after"),
	}
	switch id := text.UpperASCII(r.field("id")); {
	case id == "":
	case r.field("match") == "start":
		query.IdPrefixes = []string{id}
	default:
		query.IdSuffixes = []string{id}
	}
	if maker := r.field("manufacturer"); maker != "" {
		query.Manufacturers = []string{maker}
	}
	if name := r.field("state"); name != "" {
		state, ok := aeev1.VehicleState_value["VEHICLE_STATE_"+text.UpperASCII(name)]
		if !ok {
			return nil, errors.New("a vehicle's state is approved, enrolled or revoked")
		}
		query.States = []aeev1.VehicleState{aeev1.VehicleState(state)}
	}
	return query, err
}

func (d registry) vehicle(r *request, notices ...string) (answer, error) {
	resp, err := d.vehicles.GetVehicle(r.Context(), &aeev1.GetVehicleRequest{VehicleId: text.UpperASCII(r.PathValue("id"))})
	if err != nil {
		return answer{}, despite(notices, err)
	}
	var until time.Time
	if end := resp.GetVehicle().GetCredentialsEndTime(); end != nil && end.AsTime().After(d.config.Now()) {
		until = end.AsTime()
	}
	id := resp.GetVehicle().GetId()
	page, err := show(d.Console, "vehicle.html", id, struct {
		where
		*aeev1.GetVehicleResponse
		Until   time.Time // when it falls silent, if it holds a credential
		Request string    // so that a form which is sent twice acts once
	}{d.where, resp, until, rand.Text()})
	return page.at(d.Prefix+"vehicles/"+id, notices...), err
}

func (d registry) act(r *request) (_ answer, err error) {
	var done interface{ GetAction() *aeev1.VehicleAction }
	ctx, id, request, reason := r.Context(), r.PathValue("id"), r.field("request")+r.PathValue("act"), r.field("reason")
	switch r.PathValue("act") {
	case "revoke":
		done, err = d.vehicles.RevokeVehicle(ctx, &aeev1.RevokeVehicleRequest{RequestId: request, VehicleId: id, Reason: reason})
	case "reinstate":
		done, err = d.vehicles.ReinstateVehicle(ctx, &aeev1.ReinstateVehicleRequest{RequestId: request, VehicleId: id, Reason: reason})
	case "replace-key":
		done, err = d.vehicles.ReplaceKey(ctx, &aeev1.ReplaceKeyRequest{RequestId: request, VehicleId: id, Reason: reason})
	case "replace-unit":
		done, err = d.vehicles.ReplaceUnit(ctx, &aeev1.ReplaceUnitRequest{RequestId: request, VehicleId: id, Reason: reason})
	default:
		err = errNoPage
	}
	if err != nil {
		return answer{}, err
	}
	return d.vehicle(r, bulk.Describe(done.GetAction()))
}
