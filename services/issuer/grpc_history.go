package issuer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/server/authz"
	"github.com/aee-v2x/aee/internal/server/validate"
	"github.com/aee-v2x/aee/pkg/aee"
)

// maxActor is the length of the longest SPIFFE ID.
const maxActor = 2048

func (s fleetServer) ListHistory(ctx context.Context, req *aeev1.ListHistoryRequest) (*aeev1.ListHistoryResponse, error) {
	var (
		f     historyFilter
		after *cursor
		errs  [5]error
	)
	f.actors, errs[0] = decodeChoices("actors", req.GetActors(), decodeName[string])
	f.kinds, errs[1] = decodeChoices("kinds", req.GetKinds(), decodeEnum(actionKinds))
	f.vehicles, errs[2] = decodeChoices("vehicle_ids", req.GetVehicleIds(), aee.ParseVehicleID)
	f.during, errs[3] = decodeTimeRange(req.GetStartTime(), req.GetEndTime())
	if req.GetCursor() != "" {
		after = new(cursor)
		*after, errs[4] = parseCursor(req.GetCursor())
	}
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	page, err := s.rules.store.history(ctx, f, after, validate.PageSize(req.GetPageSize(), defaultPage, maxPage))
	if err != nil || page.last == nil {
		return &aeev1.ListHistoryResponse{}, err
	}
	entries := encodeAll(page.entries, func(a *action) *aeev1.HistoryEntry {
		return &aeev1.HistoryEntry{Action: encodeAction(a), RequestId: a.requestID, Cursor: a.cursor().String()}
	})
	if n := fitting(entries); n < len(entries) {
		page.cut(n)
	}
	return &aeev1.ListHistoryResponse{Entries: entries[:len(page.entries)], Cursor: page.last.cursor().String(), More: page.more}, nil
}

func (s fleetServer) ApplyHistory(ctx context.Context, req *aeev1.ApplyHistoryRequest) (*aeev1.ApplyHistoryResponse, error) {
	latest := s.rules.now().Add(directTolerance) // an entry dated ahead would outrank later decisions
	entries, err := decodeList("entries", req.GetEntries(), func(e *aeev1.HistoryEntry) (action, error) { return decodeEntry(e, latest) })
	if err != nil {
		return nil, err
	}
	results, err := s.rules.applyHistory(ctx, entries, authz.From(ctx).Person.String(), req.GetDryRun())
	if err != nil {
		return nil, err
	}
	return &aeev1.ApplyHistoryResponse{Results: encodeAll(results, encodeResult)}, nil
}

func decodeEntry(e *aeev1.HistoryEntry, latest time.Time) (action, error) {
	wire := e.GetAction()
	a := action{
		attribution: attribution{requestID: e.GetRequestId(), actor: wire.GetActor(), reason: wire.GetReason(), evidence: wire.GetEvidenceSha256()},
		at:          wire.GetTime().AsTime().Truncate(time.Second), manufacturer: manufacturer(wire.GetManufacturer()),
	}
	a.effectiveAt = later(a.at, wire.GetEffectiveTime().AsTime())
	switch {
	case a.requestID == "" || a.actor == "":
		return a, errors.New("an entry needs its request_id and its actor")
	case a.at.Unix() <= 0 || a.at.After(latest) || wire.GetEffectiveTime() != nil && !wire.GetEffectiveTime().IsValid():
		return a, errors.New("an entry needs its time, which cannot be ahead of the issuer's clock")
	case len(a.evidence) != 0 && len(a.evidence) != sha256.Size:
		return a, errors.New("evidence_sha256 is no SHA-256")
	}
	var idErr, kindErr error
	a.vehicle, idErr = decodeVehicleID(wire.GetVehicleId())
	a.kind, kindErr = decodeEnum(actionKinds)(wire.GetKind())
	return a, cmp.Or(idErr, kindErr, validate.Line("request_id", a.requestID, maxRequestID), validate.Line("actor", a.actor, maxActor),
		validate.Text("reason", a.reason, maxReason), validate.Line("manufacturer", wire.GetManufacturer(), maxName))
}
