package evidence

import (
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"time"

	"github.com/aee-v2x/aee/pkg/aee"
)

// A Check is one step of judging. Its value is stable, for programs.
type Check string

// The checks, in the order in which they run.
const (
	CheckFormat    Check = "format"    // the file is well formed, with one reading only
	CheckGroup     Check = "group"     // the group is trusted, and was in force in the epoch
	CheckSignature Check = "signature" // the group signature verifies
	CheckJoin      Check = "join"      // the member key was presented under this vehicle ID
	CheckTrace     Check = "trace"     // the holder of that key made the signature
	CheckDevice    Check = "device"    // the vehicle's certified device key vouched for that key
	CheckCoverage  Check = "coverage"  // it did so for this epoch
	CheckMessages  Check = "messages"  // the same signer made every attached message
	CheckOrder     Check = "order"     // only if a quorum opened: enough approvers signed for this signature
	CheckLog       Check = "log"       // the opening was approved, and is in the opener's log
)

// A Status is the outcome of a [Check].
type Status string

// The outcomes of a check.
const (
	Passed     Status = "passed"
	Failed     Status = "failed"
	Unchecked  Status = "unchecked"   // only CheckLog, when the trust directory has no log key
	NotReached Status = "not-reached" // an earlier check failed
)

// A Result is a check with its outcome.
type Result struct {
	Check  Check
	Status Status
	Detail string // what was found, for people; it may quote the file
}

// A Refusal is the reason why evidence does not hold.
type Refusal struct { //nolint:errname // a verdict, which reads better without the suffix
	Check Check
	Err   error
}

func (r *Refusal) Error() string { return fmt.Sprintf("the %s check failed: %v", r.Check, r.Err) }

// Unwrap returns the cause.
func (r *Refusal) Unwrap() error { return r.Err }

// A Verdict is the outcome of [Judge].
type Verdict struct {
	Digest  [sha256.Size]byte // of the file as given; zero past MaxSize
	Checks  []Result          // every check, in order
	Unknown []string          // members that the format does not define; nothing vouches for them

	// Finding is nil unless the evidence holds, so that nothing a refused
	// file claims can be taken for a fact.
	Finding *Finding

	refusal *Refusal
}

// Err returns nil if the evidence holds, and otherwise a [*Refusal].
func (v *Verdict) Err() error {
	switch {
	case v.refusal != nil:
		return v.refusal
	case v.Finding == nil:
		return &Refusal{CheckFormat, errNotJudged}
	}
	return nil
}

// A Finding is what evidence that holds has shown.
type Finding struct {
	Vehicle       aee.VehicleID
	Group         *aee.Group
	Epoch         aee.Epoch
	Event         []byte
	Token         aee.Token
	Message       []byte   // signed by the group signature
	EventMessages [][]byte // signed by event signatures, each once, in the file's order
	Repeats       int      // further copies of those that the file holds

	// Chain leads from the vehicle's certificate to the trusted root of the
	// manufacturer that vouched for its ID.
	Chain    []*x509.Certificate
	Enrolled time.Time // when the device key signed, by its own clock

	Opening *Opening // nil if the log was not checked

	// Quorum and Trustees are who opened the signature: nil if a single key did.
	// With a quorum, the approvals of Opening are proved by the approvers' own
	// signatures, and not only by the opener's log.
	Quorum   *aee.Quorum
	Trustees []aee.Trustee
	// WithoutTrustees is set if a single key opened, though it has been split
	// among trustees: before the split, or with a copy that was kept.
	WithoutTrustees bool
}

// An Opening is what the opener's log says about the case.
type Opening struct {
	Case      string
	Warrant   string
	Filer     string
	Filed     time.Time
	Expires   time.Time
	Approvals []Approval
	Opened    time.Time

	Origin string // names the log
	Index  int64  // the entry's position, from 0
	Size   int64  // entries under the signed checkpoint
}

// An Approval is one person's consent to an opening.
type Approval struct {
	Approver string
	Time     time.Time
}
