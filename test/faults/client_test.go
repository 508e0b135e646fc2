//go:build linux && faults

package faults_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/internal/testkit/must"
	"github.com/aee-v2x/aee/internal/trial/devpki"
	"github.com/aee-v2x/aee/pkg/aee"
)

// A caller is a connection for the generated clients. Each attempt goes to the
// next replica, and a call is repeated for as long as the answer says to.
// Any other failure, such as INTERNAL during an outage, is the caller's error.
type caller struct {
	grpc.ClientConnInterface // for streams, of which there are none

	*clients
	service  string
	identity *devpki.Identity
	retried  atomic.Bool
}

// clients holds what callers share.
type clients struct {
	*site
	turn, retries atomic.Int64
	timeout       atomic.Int64 // of one attempt

	registrar              aeev1.RegistrarServiceClient
	investigator, approver aeev1.CaseServiceClient
	auditor                aeev1.AuditServiceClient
}

const usualTimeout = 5 * time.Second

var transient = []fault.Kind{fault.Unavailable, fault.Timeout, fault.Exhausted, fault.Conflict}

func newClients(s *site) *clients {
	c := &clients{site: s}
	c.timeout.Store(int64(usualTimeout))
	c.registrar = aeev1.NewRegistrarServiceClient(c.staff(issuer, "registrar"))
	c.investigator = aeev1.NewCaseServiceClient(c.staff(opener, "investigator"))
	c.approver = aeev1.NewCaseServiceClient(c.staff(opener, "approver"))
	c.auditor = aeev1.NewAuditServiceClient(c.staff(opener, "auditor"))
	return c
}

func (c *clients) as(service string, identity *devpki.Identity) *caller {
	return &caller{clients: c, service: service, identity: identity}
}

func (c *clients) staff(service, role string) *caller {
	return c.as(service, must.Get(devpki.Load(c.kit.Path("staff/"+role))))
}

func (c *caller) Invoke(ctx context.Context, method string, request, reply any, _ ...grpc.CallOption) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for turn := c.turn.Add(1); ; turn++ {
		err := c.attempt(ctx, *c.replicas[c.service][turn%2].addr.Load(), method, request, reply)
		if err == nil {
			return nil
		}
		if ctx.Err() != nil || !slices.Contains(transient, fault.From(err).Kind) {
			return fmt.Errorf("%s: %w", method, err)
		}
		c.retries.Add(1)
		c.retried.Store(true)
		time.Sleep(25 * time.Millisecond)
	}
}

func (c *caller) attempt(ctx context.Context, addr, method string, request, reply any) error {
	ctx, cancel := context.WithTimeout(ctx, time.Duration(c.timeout.Load()))
	defer cancel()
	conn, err := mtls.Dial(addr, mtls.Client{Certificate: c.identity.TLS(), Roots: c.trust.ServerRoots()})
	if err != nil {
		return err
	}
	defer conn.Close()
	return conn.Invoke(ctx, method, request, reply)
}

type vehicle struct {
	id     aee.VehicleID
	device *devpki.Identity
}

func (c *clients) newVehicle() *vehicle {
	id := must.Get(aee.ParseVehicleID("UNIT-" + rand.Text()[:12]))
	return &vehicle{id, must.Get(c.kit.Devices.Device(id.String()))}
}

func (c *clients) approve(ctx context.Context, v *vehicle) error {
	_, err := c.registrar.ApproveVehicles(ctx, &aeev1.ApproveVehiclesRequest{RequestId: rand.Text(), VehicleIds: []string{v.id.String()}})
	return err
}

// A grant is a credential that a vehicle has received.
type grant struct {
	*vehicle
	key        *aee.MemberKey
	join       *aee.JoinRequest
	credential *aee.Credential
	retried    bool // the call for it met a fault
}

// enrol asks for the epochs up to last.
func (c *clients) enrol(ctx context.Context, v *vehicle, key *aee.MemberKey, last aee.Epoch) ([]grant, error) {
	group, join := c.kit.Group.ID(), must.Get(key.Join(c.kit.Group, v.id))
	sig := must.Get(device.Sign(v.device.Key, v.device.Chain, join, time.Now(), 0, last))
	conn := c.as(issuer, v.device)
	reply, err := aeev1.NewEnrolmentServiceClient(conn).Enrol(ctx, &aeev1.EnrolRequest{
		GroupId: group[:], VehicleId: v.id.String(), JoinRequest: join.Bytes(),
		DeviceSignature: &aeev1.DeviceSignature{
			Chain: sig.DER(), Time: timestamppb.New(sig.Time), LastEpoch: uint32(last), Signature: sig.Value,
		},
	})
	var grants []grant
	for _, encoded := range reply.GetCredentials() {
		grants = append(grants, grant{v, key, join, must.Get(aee.ParseCredential(encoded)), conn.retried.Load()})
	}
	return grants, err
}

// file signs with a credential, and has a case on that signature approved.
func (c *clients) file(ctx context.Context, g grant) (caseID string, err error) {
	group, epoch, name := c.kit.Group, g.credential.Epoch(), []byte(rand.Text())
	member, err := g.key.Accept(group, epoch, g.credential)
	if err != nil {
		return "", err
	}
	id, signature := group.ID(), must.Get(must.Get(member.Signer(must.Get(group.Event(epoch, name)))).GroupSign(nil))
	filed, err := c.investigator.FileCase(ctx, &aeev1.FileCaseRequest{
		Warrant: "W-1", Reason: "a drill", ExpireTime: timestamppb.New(time.Now().Add(time.Hour)),
		Subject: &aeev1.CaseSubject{GroupId: id[:], Epoch: uint32(epoch), Event: name, Signature: signature.Bytes()},
	})
	if err != nil {
		return "", err
	}
	caseID = filed.GetCase().GetId()
	_, err = c.approver.DecideCase(ctx, &aeev1.DecideCaseRequest{CaseId: caseID, Verdict: aeev1.CaseVerdict_CASE_VERDICT_APPROVE})
	return caseID, err
}

// A release is an evidence file, with the vehicle that really signed.
type release struct {
	signer   aee.VehicleID
	evidence []byte
}

func (c *clients) fetch(ctx context.Context, caseID string, g grant) (release, error) {
	reply, err := c.investigator.FetchEvidence(ctx, &aeev1.FetchEvidenceRequest{CaseId: caseID})
	return release{g.id, reply.GetEvidence()}, err
}
