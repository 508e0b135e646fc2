package evidence

import (
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/tracing/attached"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/trust"
)

var errNotJudged = errors.New("nothing was judged")

// Judge decides whether an evidence file shows that the vehicle it names made
// its signature. It trusts only dir, and uses neither the network nor a clock,
// so the verdict is the same on any day.
func Judge(dir *trust.Directory, data []byte) *Verdict {
	c := &checker{dir: dir}
	v := &Verdict{}
	if len(data) <= MaxSize {
		v.Digest = sha256.Sum256(data)
	}
	v.run(step{CheckFormat, func() (detail string, err error) {
		c.parsedFile, err = read(data)
		return format, err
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

// Precheck runs every check of [Judge] but that of the log, and returns nil or
// a [*Refusal]. An opener calls it before it logs an opening.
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

	sender    *aee.Sender
	request   *aee.JoinRequest
	enrolment *device.Signature
	found     Finding
}

func (c *checker) steps() []step {
	return []step{
		{CheckGroup, c.group},
		{CheckSignature, c.signature},
		{CheckJoin, c.join},
		{CheckTrace, c.trace},
		{CheckDevice, c.device},
		{CheckCoverage, c.coverage},
		{CheckMessages, c.messages},
	}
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
	c.found.Group, c.found.Epoch = g, epoch
	return fmt.Sprintf("group %x is trusted, and was in force in epoch %d", id[:8], epoch), nil
}

func (c *checker) signature() (string, error) {
	event, err := c.found.Group.Event(c.file.Epoch, c.file.Event)
	if err != nil {
		return "", err
	}
	sig, err := aee.ParseGroupSignature(c.file.Signature)
	if err != nil {
		return "", err
	}
	if c.sender, err = event.Verify(sig, c.file.Message); err != nil {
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
	proof, err := aee.ParseTracingProof(c.file.Proof)
	if err != nil {
		return "", err
	}
	if err := aee.Judge(c.sender, c.request, proof); err != nil {
		return "", fmt.Errorf("the opener's proof does not tie the signature to this member key: %w", err)
	}
	return "the opener's proof ties the signature to that key", nil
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
	for _, m := range messages {
		c.found.EventMessages = append(c.found.EventMessages, m.Message)
	}
	if len(messages) == 0 {
		return "none attached", nil
	}
	return fmt.Sprintf("%d attached, all by the same signer", len(messages)), nil
}
