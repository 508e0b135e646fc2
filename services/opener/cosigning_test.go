package opener_test

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

func TestCosignaturesReachAuditorsAndShowWhoIsAlive(t *testing.T) {
	eachDatabase(t, func(t *testing.T, w *world) {
		all := w.split(2, "a", "b", "c")
		a, b := all[0], all[1]
		quorum := fmt.Sprintf(`{quorum="%.16s"}`, a.Share.Quorum())
		listed := func(origin string) string {
			resp := must.Get(w.auditor().ListCosignatures(t.Context(), &aeev1.ListCosignaturesRequest{Origin: origin}))
			return string(bytes.Join(resp.GetCheckpoints(), nil))
		}
		w.wantMetric("quorum_threshold"+quorum, 2)
		w.wantMetric("quorum_trustees_alive"+quorum, 0)

		must.Succeed(t, a.submitCosignature(a.cosigned()))
		early := b.cosigned()
		must.Succeed(t, b.submitCosignature(early))
		w.filer().file("W-1", w.enrol("UNIT-7"))
		w.advance(5 * time.Minute)
		later := a.cosigned()
		must.Succeed(t, a.submitCosignature(later))
		wantEqual(t, "cosignatures", listed(""), string(later)+string(early))
		w.wantMetric("quorum_trustees_alive"+quorum, 2)
		w.wantMetric(fmt.Sprintf("trustee_last_seen_timestamp_seconds{trustee=%q}", a.name()), float64(w.now().Unix()))
		w.advance(time.Second)
		w.wantMetric("quorum_trustees_alive"+quorum, 1)

		head := must.Get(merklelog.PeekCheckpoint(later))
		stranger := must.Get(must.Get(merklelog.GenerateKey(head.Origin)).Sign(head))
		for _, checkpoint := range [][]byte{
			nil, early, bytes.Replace(later, []byte("\n1\n"), []byte("\n2\n"), 1),
			must.Get(merklelog.Cosign(early, a.name(), a.Key, w.now())),
			must.Get(merklelog.Cosign(stranger, a.name(), a.Key, w.now())),
		} {
			wantReason(t, a.submitCosignature(checkpoint), aeev1.OpenerReason_OPENER_REASON_BAD_COSIGNATURE)
		}

		must.Get(w.restartLog(later, "a drill"))
		wantEqual(t, "cosignatures on the new log", listed(""), "")
		wantEqual(t, "cosignatures on the old log", listed(head.Origin), string(later)+string(early))
		w.wantMetric("quorum_trustees_alive"+quorum, 0)
	})
}

func TestATrusteeWhomNoQuorumNamesGetsNothing(t *testing.T) {
	t.Parallel()
	w := onSQLite(t).start()
	w.split(2, "a", "b")
	conn, ctx := w.dial(w.opener.Addr(), must.Get(w.kit.OpenerStaff.Staff("trustee", "stranger"))), t.Context()
	log, trustee := aeev1.NewAuditServiceClient(conn), aeev1.NewTrusteeServiceClient(conn)
	for _, err := range []error{
		errOf(log.GetCheckpoint(ctx, &aeev1.GetCheckpointRequest{})),
		errOf(log.ListLogEntries(ctx, &aeev1.ListLogEntriesRequest{})),
		errOf(trustee.ListOrders(ctx, &aeev1.ListOrdersRequest{})),
		errOf(trustee.SubmitShare(ctx, &aeev1.SubmitShareRequest{OrderId: make([]byte, 32)})),
		errOf(trustee.WithholdShare(ctx, &aeev1.WithholdShareRequest{OrderId: make([]byte, 32), Reason: "why"})),
		errOf(trustee.SubmitCosignature(ctx, &aeev1.SubmitCosignatureRequest{})),
	} {
		wantReason(t, err, unknownTrustee)
	}
}
