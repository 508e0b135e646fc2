package trustee

import (
	"context"
	"fmt"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/input/secret"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/preflight"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
)

// Check lists what would stop a trustee from starting or from serving. It asks
// the opener for its head and its orders, and sends and stores nothing.
func Check(ctx context.Context, config Config) *preflight.Report {
	r := new(preflight.Report)
	config, err := config.complete()
	r.Try("settings", err, "")
	r.Address("--ops-listen", config.OpsListen)

	l, secrets := new(loaded), new(secret.Cache)
	for _, part := range parts {
		if r.Try(part.subject, part.read(l, config, secrets.Read), "") {
			r.Pass(part.subject, part.describe(l))
		}
	}
	for _, warning := range l.warnings {
		r.Warn("files", warning.Error(), "")
	}
	if len(config.CRLs) == 0 {
		r.Warn("--crl", "no revocation list is given, so a revoked approver's approval counts", "get the list from the approvers' authority")
	}
	shares, _ := sharePaths(config.Shares) // readShares has reported it
	for _, path := range append(shares, config.TrusteeKey, config.Key) {
		r.PrivateFile("secrets", path)
	}
	if l.trust != nil {
		r.Clock(config.Now(), l.trust.Groups())
	}
	stored := checkState(r, config, l.name)
	if l.conn != nil {
		defer l.conn.Close()
		if l.trust != nil {
			checkOpener(ctx, r, l, stored)
		}
	}
	return r
}

func (l *loaded) describeTrust() string {
	return fmt.Sprintf("it has the groups %.16s, quorums and the log's key", l.trust.Groups().All())
}

func (l *loaded) describeShares() string {
	return fmt.Sprintf("%s holds a share in %d of the quorums", l.name, len(l.shares))
}

func (l *loaded) describeCertificate() string { return "it holds " + certpath.Validity(l.chain[0]) }

// checkState returns the stored head, if there is one.
func checkState(r *preflight.Report, config Config, trustee string) (head merklelog.Checkpoint) {
	const subject = "--state"
	if isNew(config.State) {
		r.Warn(subject, config.State+" has no journal, so a start would begin one", "if this trustee has run before, give the directory that it used")
		return head
	}
	s, err := readState(config.State, config.Now)
	if !r.Try(subject, err, "") || trustee != "" && !r.Try(subject, s.belongsTo(trustee), "") {
		return head
	}
	if s.halt != nil {
		r.Fail(subject, "the trustee has halted: "+s.halt.Detail, s.halt.Remedy())
		return head
	}
	r.Pass(subject, fmt.Sprintf("the journal has %s, with %s waiting for you", text.Count(s.lines, "record"), text.Count(len(s.waiting), "order")))
	if s.accepted != nil && restarts(s.accepted.head()) > restarts(s.head) {
		return s.accepted.head()
	}
	return s.head
}

func checkOpener(ctx context.Context, r *preflight.Report, l *loaded, stored merklelog.Checkpoint) {
	const subject = "--opener"
	if _, err := l.opener().ListOrders(ctx, &aeev1.ListOrdersRequest{}); !r.Try(subject, err, "") {
		return
	}
	signed, err := l.log().Checkpoint(ctx)
	if !r.Try(subject, err, "") {
		return
	}
	head, err := merklelog.OpenCheckpoint(signed, l.trust.LogKeys())
	if !r.Try(subject, err, "compare your log.pub with an auditor's, and take none from the opener alone") {
		return
	}
	serves := fmt.Sprintf("it serves %s of %s", text.Count(head.Tree.N, "entry"), head.Origin)
	switch {
	case stored.Origin == "":
		r.Pass(subject, serves)
	case head.Origin != stored.Origin || head.Tree.N <= stored.Tree.N && head != stored:
		r.Fail(subject, fmt.Sprintf("%s, which do not extend the stored %d of %s", serves, stored.Tree.N, stored.Origin),
			"tell the auditors, and keep the state directory")
	default:
		r.Pass(subject, fmt.Sprintf("%s, and the trustee has verified %d", serves, stored.Tree.N))
	}
}
