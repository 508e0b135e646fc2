package evidence

import (
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"

	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/attached"
	"github.com/aee-v2x/aee/internal/tracing/order"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

var errNotJudged = errors.New("nothing was judged")

// Judge decides whether an evidence file shows that the vehicle it names made
// its signature. It trusts only dir, and uses neither the network nor a clock,
// so the verdict is the same on any day. A refusal that wraps
// [trust.ErrIncomplete] is the directory's fault, and not the file's.
func Judge(dir *trust.Directory, data []byte) *Verdict {
	c := &checker{dir: dir}
	v := &Verdict{}
	if len(data) <= MaxSize {
		v.Digest = sha256.Sum256(data)
	}
	v.run(step{CheckFormat, func() (detail string, err error) {
		if c.parsedFile, err = read(data); err != nil {
			return "", err
		}
		return c.file.format(), nil
	}})
	v.run(c.steps()...)
	if v.refusal == nil && len(dir.LogKeys()) == 0 {
		v.Checks = append(v.Checks, Result{CheckLog, Unchecked, "the trust directory has no log.pub, so no warrant or approval is verified"})
	} else {
		v.run(step{CheckLog, c.log})
	}
	if v.Unknown = c.unknown; v.refusal == nil {
		v.Finding = &c.found
	}
	return v
}

// PrecheckTrust reports, as [trust.ErrIncomplete], why no evidence can be judged
// against a directory. A quorum's evidence needs more files, which [Judge] names.
func PrecheckTrust(dir *trust.Directory) error {
	if err := dir.Check(); err != nil || !isEmpty(dir.DeviceRoots()) {
		return err
	}
	return lacking("device-roots.pem", "the manufacturers' roots")
}

// Precheck runs every check of [Judge] but that of the log, and returns nil or
// a [*Refusal]. An opener calls it before it logs an opening. With a quorum,
// f.Log must hold some checkpoint of the order's log, and need hold nothing else.
func (f *File) Precheck(dir *trust.Directory) error {
	if _, err := f.Marshal(); err != nil {
		return &Refusal{CheckFormat, err}
	}
	c := &checker{dir: dir, parsedFile: parsedFile{file: f}}
	v := &Verdict{Finding: &c.found}
	v.run(c.steps()...)
	return v.Err()
}

// A step runs one check and says what it found.
type step struct {
	check Check
	run   func() (detail string, err error)
}

func (v *Verdict) run(steps ...step) {
	for _, s := range steps {
		if v.refusal != nil {
			v.Checks = append(v.Checks, Result{s.check, NotReached, ""})
		} else if detail, err := s.run(); err != nil {
			v.refusal = &Refusal{s.check, err}
			v.Checks = append(v.Checks, Result{s.check, Failed, err.Error()})
		} else {
			v.Checks = append(v.Checks, Result{s.check, Passed, detail})
		}
	}
}

// A checker holds what the checks so far have established.
type checker struct {
	dir *trust.Directory
	parsedFile

	quorums   []*aee.Quorum // those that serve the group
	order     *order.Order  // if one of them opened
	signed    []Approval    // of that order
	sender    *aee.Sender
	request   *aee.JoinRequest
	enrolment *device.Signature
	found     Finding
}

func (c *checker) steps() []step {
	steps := []step{
		{CheckGroup, c.group},
		{CheckSignature, c.signature},
		{CheckJoin, c.join},
		{CheckTrace, c.trace},
		{CheckDevice, c.device},
		{CheckCoverage, c.coverage},
		{CheckMessages, c.messages},
	}
	if c.file != nil && c.file.QuorumProof != nil {
		steps = append(steps, step{CheckOrder, c.approvals})
	}
	return steps
}

func (c *checker) group() (string, error) {
	id, epoch := c.file.Group.ID(), c.file.Epoch
	g, ok := c.dir.Groups().ByID(id)
	if !ok {
		return "", fmt.Errorf("group %x is not in the trust directory's group.pem", id[:8])
	}
	if !c.dir.Groups().InForce(id, epoch) {
		return "", fmt.Errorf("group %x had been succeeded before its epoch %d began", id[:8], epoch)
	}
	if err := PrecheckTrust(c.dir); err != nil {
		return "", err
	}
	var err error
	if c.quorums, err = c.dir.Quorums(g); err != nil {
		return "", err
	}
	c.found.Group, c.found.Epoch = g, epoch
	return fmt.Sprintf("group %x is trusted, and was in force in epoch %d", id[:8], epoch), nil
}

func (c *checker) signature() (string, error) {
	event, err := c.found.Group.Event(c.file.Epoch, c.file.Event)
	if err != nil {
		return "", err
	}
	if c.sender, err = attached.VerifyGroupSignature(event, c.file.Signature, c.file.Message); err != nil {
		return "", fmt.Errorf("no member signed this message in this event and epoch: %w", err)
	}
	c.found.Event, c.found.Message, c.found.Token = c.file.Event, c.file.Message, c.sender.Token()
	return "a member of the group made the signature", nil
}

func (c *checker) join() (detail string, err error) {
	vehicle := c.file.Vehicle
	if c.request, err = aee.ParseJoinRequest(c.found.Group, vehicle, c.file.JoinRequest); err != nil {
		return "", fmt.Errorf("the join request was not made for the vehicle that the file names: %w", err)
	}
	c.found.Vehicle = vehicle
	return "the holder of the member key joined under the named vehicle ID", nil
}

func (c *checker) trace() (string, error) {
	if c.file.QuorumProof != nil {
		return c.shares()
	}
	if slices.ContainsFunc(c.quorums, func(q *aee.Quorum) bool { return !q.WasSplit() }) {
		return "", errors.New("trustees generated this group's opener key, so no single key may exist; only their shares can open its signatures")
	}
	proof, err := aee.ParseTracingProof(c.file.Proof)
	if err != nil {
		return "", err
	}
	if err := aee.Judge(c.sender, c.request, proof); err != nil {
		return "", fmt.Errorf("the opener's proof does not tie the signature to this member key: %w", err)
	}
	const detail = "the opener's proof ties the signature to that key"
	if c.found.WithoutTrustees = len(c.quorums) > 0; c.found.WithoutTrustees {
		return detail + "; its key has been split, and no trustee took part", nil
	}
	return detail, nil
}

func (c *checker) device() (string, error) {
	d := c.file.Device
	chain, err := device.ParseChain(d.Chain)
	if err != nil {
		return "", err
	}
	c.enrolment = &device.Signature{Chain: chain, Time: d.Time, First: d.FirstEpoch, Last: d.LastEpoch, Value: d.Signature}
	path, err := c.enrolment.Verify(c.dir.DeviceRoots(), c.request)
	if err != nil {
		return "", err
	}
	c.found.Chain, c.found.Enrolled = path, d.Time
	return fmt.Sprintf("the vehicle's device key signed for that key, certified under %s", path[len(path)-1].Subject), nil
}

func (c *checker) coverage() (string, error) {
	e, epoch := c.enrolment, c.file.Epoch
	if !e.Covers(c.found.Group, epoch) {
		return "", fmt.Errorf("epoch %d is not covered: the device key signed for epochs %d to %d, and its certificate ran until %s",
			epoch, e.First, e.Last, text.Time(e.Chain[0].NotAfter))
	}
	return fmt.Sprintf("it signed for epochs %d to %d, and was still certified when epoch %d began", e.First, e.Last, epoch), nil
}

func (c *checker) messages() (string, error) {
	messages := c.file.EventMessages
	if err := attached.Verify(c.sender, messages); err != nil {
		return "", err
	}
	for _, m := range attached.Distinct(messages) {
		c.found.EventMessages = append(c.found.EventMessages, m.Message)
	}
	n := len(c.found.EventMessages)
	detail := fmt.Sprintf("%d attached, all by the same signer", n)
	switch c.found.Repeats = len(messages) - n; {
	case n == 0:
		return "none attached", nil
	case c.found.Repeats > 0:
		return fmt.Sprintf("%s; repeated copies, not counted: %d", detail, c.found.Repeats), nil
	}
	return detail, nil
}

func isEmpty(roots *x509.CertPool) bool { return roots.Equal(x509.NewCertPool()) }

func lacking(name, content string) error {
	return fmt.Errorf("%w: it has no %s; get that file, with %s, the way that you got group.pem", trust.ErrIncomplete, name, content)
}
