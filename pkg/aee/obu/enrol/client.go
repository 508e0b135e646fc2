package enrol

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/enrolment/device"
	"github.com/aee-v2x/aee/internal/server/fault"
	"github.com/aee-v2x/aee/internal/server/mtls"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/obu"
)

// Why a renewal failed, along with [obu.ErrClock] and [obu.ErrNoCredential].
// Test for them with [errors.Is]. No failure drops a credential.
var (
	// ErrRevoked means that the unit falls silent when its credentials end.
	ErrRevoked = errors.New("revoked")
	// ErrNotApproved means that a registrar has yet to approve the vehicle.
	ErrNotApproved = errors.New("not approved")
	// ErrUnreachable means that the issuer is out of reach or busy: try later.
	ErrUnreachable = errors.New("the issuer is unreachable")
	// ErrRefused is any other refusal, such as of a device key that is not the
	// vehicle's. It takes a registrar or the manufacturer to mend.
	ErrRefused = errors.New("refused by the issuer")
	// ErrDeviceKey means that the device key failed, or made a signature that
	// does not verify. The fault is in the unit, and the error wraps the key's own.
	ErrDeviceKey = errors.New("the device key could not sign")
)

// Config sets up a Client.
type Config struct {
	// Issuer is the issuer's host and port. Its certificate must lead to the
	// server roots of the unit's trust directory.
	Issuer string
	Device Device
	// Timeout bounds one call to the issuer: 30 seconds by default.
	Timeout time.Duration
}

// A Client renews one unit's credentials. A renewal makes one connection, to one
// of the issuer's addresses. None is held between renewals, so it needs no closing.
type Client struct {
	unit     *obu.Unit
	cfg      Config
	replicas func(ctx context.Context, address string) ([]string, error)
}

// NewClient checks the configuration. It does not call the issuer.
func NewClient(u *obu.Unit, cfg Config) (*Client, error) {
	if u == nil || cfg.Timeout < 0 {
		return nil, errors.New("a client needs a unit, and a timeout that is not negative")
	}
	if _, err := cfg.Device.vehicle(); err != nil {
		return nil, err
	}
	if err := mtls.CheckAddress(cfg.Issuer); err != nil {
		return nil, err
	}
	cfg.Timeout = cmp.Or(cfg.Timeout, 30*time.Second)
	return &Client{unit: u, cfg: cfg, replicas: mtls.Replicas}, nil
}

// Renew joins, or tops up, with every credential that the issuer allows now. It
// brings a new member key by itself for a successor group, and when a registrar
// has retired the old one. If the issuer has nothing yet for a unit that cannot
// send, as after a replacement, the error is [obu.ErrNoCredential].
func (c *Client) Renew(ctx context.Context) error {
	_, err := c.renew(ctx)
	return err
}

// renew also returns when the issuer will have more, or zero if it did not say.
func (c *Client) renew(ctx context.Context) (more time.Time, err error) {
	groups, err := groupsAhead(c.unit, c.cfg.Device)
	if err != nil {
		return more, err
	}
	ctx, cancel := context.WithCancel(ctx) // so that no handshake waits for the key afterwards
	defer cancel()
	issuer := &connection{client: c, key: &handshakeKey{serialKey: c.cfg.Device.serialKey(ctx)}}
	defer issuer.close()

	var nothing error
	var served bool
	for i, g := range groups {
		next, err := c.ask(ctx, issuer, g)
		if fault.Is(err, aeev1.IssuerReason_ISSUER_REASON_KEY_RETIRED) {
			if err := c.unit.ReplaceKey(g.ID()); err != nil {
				return more, err
			}
			next, err = c.ask(ctx, issuer, g)
		}
		switch {
		case err == nil:
			served = true
		case fault.Is(err, aeev1.IssuerReason_ISSUER_REASON_NO_EPOCHS):
			nothing = err
			next, _ = time.Parse(time.RFC3339, fault.From(err).Metadata["renew_time"])
		case i == 0:
			return more, c.classify(err)
		case !c.unit.Status().Until.Before(g.Schedule().Start):
			// A successor matters only once the credentials reach up to it.
			return more, fmt.Errorf("joining the successor group: %w", c.classify(err))
		}
		if !next.IsZero() && (more.IsZero() || next.Before(more)) {
			more = next
		}
	}
	if !served && nothing != nil && c.unit.Status().Until.IsZero() {
		return more, fmt.Errorf("%w: %w", obu.ErrNoCredential, nothing)
	}
	return more, nil
}

func (c *Client) ask(ctx context.Context, issuer *connection, g *aee.Group) (more time.Time, err error) {
	waiting, cancel := context.WithTimeout(ctx, c.cfg.Timeout)
	defer cancel()
	request, err := newRequest(waiting, c.unit, c.cfg.Device, g)
	if err != nil {
		return more, err
	}
	response, err := issuer.enrol(ctx, request)
	if err != nil {
		return more, err
	}
	if response.GetRenewTime() != nil {
		more = response.GetRenewTime().AsTime()
	}
	return more, install(c.unit, response)
}

// classify marks a failed call with what the unit can do about it.
func (c *Client) classify(err error) error {
	f, ok := errors.AsType[*fault.Error](err)
	if !ok || f.Kind == fault.Cancelled {
		return err
	}
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		// A clock by which the unit's own certificate holds may well be right.
		if now := c.unit.Now(); now.After(invalid.Cert.NotAfter) && certpath.InDate(c.cfg.Device.Chain[0], now) {
			return fmt.Errorf("%w: %w; otherwise, %w", ErrUnreachable, err, obu.ErrClock)
		}
		return fmt.Errorf("%w: %w", obu.ErrClock, err)
	}
	kind := ErrRefused
	switch {
	case fault.Is(err, aeev1.IssuerReason_ISSUER_REASON_REVOKED):
		kind = ErrRevoked
	case fault.Is(err, aeev1.IssuerReason_ISSUER_REASON_NOT_APPROVED):
		kind = ErrNotApproved
	case fault.Is(err, aeev1.IssuerReason_ISSUER_REASON_WRONG_CLOCK):
		kind = obu.ErrClock
	case f.Kind == fault.Unavailable, f.Kind == fault.Timeout, f.Kind == fault.Exhausted, f.Kind == fault.Conflict, f.Kind == fault.Internal:
		kind = ErrUnreachable
	}
	if f.Kind == fault.Denied {
		return fmt.Errorf("%w: %w (%s)", kind, err, device.Naming(c.cfg.Device.Chain[0]))
	}
	return fmt.Errorf("%w: %w", kind, err)
}
