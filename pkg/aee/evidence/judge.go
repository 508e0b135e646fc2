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
	h := &hearing{dir: dir}
	v := &Verdict{}
	if len(data) <= MaxSize {
		v.Digest = sha256.Sum256(data)
	}
	v.run(step{CheckFormat, func() (detail string, err error) {
		h.reading, err = read(data)
		return format, err
	}})
	v.run(h.steps()...)
	if v.refusal == nil && len(dir.LogKeys()) == 0 {
		v.Checks = append(v.Checks, Result{CheckLog, Unchecked, "the trust directory has no log.pub, so no warrant or approval is verified"})
	} else {
		v.run(step{CheckLog, h.log})
	}
	if v.Unknown = h.unknown; v.refusal == nil {
		v.Finding = &h.found
	}
	return v
}

// Precheck runs every check of [Judge] but that of the log, and returns nil or
// a [*Refusal]. An opener calls it before it logs an opening.
func (f *File) Precheck(dir *trust.Directory) error {
	if _, err := f.Marshal(); err != nil {
		return &Refusal{CheckFormat, err}
	}
	h := &hearing{dir: dir, reading: reading{file: f}}
	v := &Verdict{Finding: &h.found}
	v.run(h.steps()...)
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

// A hearing holds what the checks so far have established.
type hearing struct {
	dir *trust.Directory
	reading

	sender    *aee.Sender
	request   *aee.JoinRequest
	enrolment *device.Signature
	found     Finding
}

func (h *hearing) steps() []step {
	return []step{
		{CheckGroup, h.group},
		{CheckSignature, h.signature},
		{CheckJoin, h.join},
		{CheckTrace, h.trace},
		{CheckDevice, h.device},
		{CheckCoverage, h.coverage},
		{CheckMessages, h.messages},
	}
}

func (h *hearing) group() (string, error) {
	id, epoch := h.file.Group.ID(), h.file.Epoch
	g, ok := h.dir.Groups().ByID(id)
	if !ok {
		return "", fmt.Errorf("group %x is not in the trust directory's group.pem", id[:8])
	}
	if !h.dir.Groups().InForce(id, epoch) {
		return "", fmt.Errorf("group %x had been succeeded before its epoch %d began", id[:8], epoch)
	}
	h.found.Group, h.found.Epoch = g, epoch
	return fmt.Sprintf("group %x is trusted, and was in force in epoch %d", id[:8], epoch), nil
}

func (h *hearing) signature() (string, error) {
	event, err := h.found.Group.Event(h.file.Epoch, h.file.Event)
	if err != nil {
		return "", err
	}
	sig, err := aee.ParseGroupSignature(h.file.Signature)
	if err != nil {
		return "", err
	}
	if h.sender, err = event.Verify(sig, h.file.Message); err != nil {
		return "", fmt.Errorf("no member signed this message in this event and epoch: %w", err)
	}
	h.found.Event, h.found.Message, h.found.Token = h.file.Event, h.file.Message, h.sender.Token()
	return "a member of the group made the signature", nil
}

func (h *hearing) join() (detail string, err error) {
	vehicle := h.file.Vehicle
	if h.request, err = aee.ParseJoinRequest(h.found.Group, vehicle, h.file.JoinRequest); err != nil {
		return "", fmt.Errorf("the join request was not made for the vehicle that the file names: %w", err)
	}
	h.found.Vehicle = vehicle
	return "the holder of the member key joined under the named vehicle ID", nil
}

func (h *hearing) trace() (string, error) {
	proof, err := aee.ParseTracingProof(h.file.Proof)
	if err != nil {
		return "", err
	}
	if err := aee.Judge(h.sender, h.request, proof); err != nil {
		return "", fmt.Errorf("the opener's proof does not tie the signature to this member key: %w", err)
	}
	return "the opener's proof ties the signature to that key", nil
}

func (h *hearing) device() (string, error) {
	d := h.file.Device
	chain, err := device.ParseChain(d.Chain)
	if err != nil {
		return "", err
	}
	h.enrolment = &device.Signature{Chain: chain, Time: d.Time, First: d.FirstEpoch, Last: d.LastEpoch, Value: d.Signature}
	path, err := h.enrolment.Verify(h.dir.DeviceRoots(), h.request)
	if err != nil {
		return "", err
	}
	h.found.Chain, h.found.Enrolled = path, d.Time
	return fmt.Sprintf("the vehicle's device key signed for that key, certified under %s", path[len(path)-1].Subject), nil
}

func (h *hearing) coverage() (string, error) {
	e, epoch := h.enrolment, h.file.Epoch
	if !e.Covers(h.found.Group, epoch) {
		return "", fmt.Errorf("epoch %d is not covered: the device key signed for epochs %d to %d, and its certificate ran until %s",
			epoch, e.First, e.Last, text.Time(e.Chain[0].NotAfter))
	}
	return fmt.Sprintf("it signed for epochs %d to %d, and was still certified when epoch %d began", e.First, e.Last, epoch), nil
}

func (h *hearing) messages() (string, error) {
	messages := h.file.EventMessages
	if err := attached.Verify(h.sender, messages); err != nil {
		return "", err
	}
	for _, m := range messages {
		h.found.EventMessages = append(h.found.EventMessages, m.Message)
	}
	if len(messages) == 0 {
		return "none attached", nil
	}
	return fmt.Sprintf("%d attached, all by the same signer", len(messages)), nil
}
