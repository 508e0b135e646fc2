package mtls

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/server/fault"
)

// explain turns a failure to connect into its likely cause and remedy.
func (d *dialler) explain(e *fault.Error) *fault.Error {
	if refusal := d.refused.Load(); refusal != nil && strings.Contains(e.Message, refusal.Error()) {
		message := fmt.Sprintf("the certificate of %s is not accepted: %s", d.address, d.explainServer(refusal))
		return (&fault.Error{Kind: fault.Unavailable, Message: message}).Because(refusal)
	}
	// In TLS 1.3 the server's verdict comes after the client's handshake has ended.
	if strings.Contains(e.Message, "remote error: tls: bad certificate") || strings.Contains(e.Message, "remote error: tls: certificate required") {
		return d.explainRefusal()
	}
	_, detail, found := strings.Cut(e.Message, `desc = "`)
	if !found {
		detail = e.Message
	}
	detail = strings.TrimSuffix(strings.TrimPrefix(detail, "transport: "), `"`)
	hint := "check the address, and that the service is running"
	if strings.HasSuffix(detail, "EOF") || strings.Contains(detail, "connection reset") {
		hint = "it hung up, as a service does that is full or stopping; try again later, and check the address"
	}
	return &fault.Error{Kind: fault.Unavailable, Message: fmt.Sprintf("cannot reach %s (%s): %s", d.address, detail, hint)}
}

// explainServer blames this side's clock, roots or address only where they may be at fault.
func (d *dialler) explainServer(refusal *tls.CertificateVerificationError) string {
	const operator = "the service's operator must replace it"
	now := d.client.Now()
	invalid, isInvalid := errors.AsType[x509.CertificateInvalidError](refusal.Err)
	misnamed, isMisnamed := errors.AsType[x509.HostnameError](refusal.Err)
	_, isUnknown := errors.AsType[x509.UnknownAuthorityError](refusal.Err)
	switch leaf := refusal.UnverifiedCertificates[0]; {
	case len(hostsOf(leaf)) == 0:
		return "it has no DNS name or IP address as a subject alternative name (SAN); " + operator
	case !Allows(leaf, x509.ExtKeyUsageServerAuth), isInvalid && invalid.Reason == x509.IncompatibleUsage:
		return "it is not for servers, as it or an issuer lacks the extended key usage serverAuth; " + operator
	case isInvalid && invalid.Reason == x509.Expired && now.After(invalid.Cert.NotAfter):
		return fmt.Sprintf("%q expired at %s; if it is now %s, as this machine's clock has it, %s", invalid.Cert.Subject, text.Time(invalid.Cert.NotAfter), text.Time(now), operator)
	case isInvalid && invalid.Reason == x509.Expired:
		return fmt.Sprintf("%q holds %s; check this machine's clock, which reads %s", invalid.Cert.Subject, certpath.Validity(invalid.Cert), text.Time(now))
	case isMisnamed:
		return fmt.Sprintf("it is for %s, not for %s; call it by a name in its certificate, if it is the service that you mean", strings.Join(hostsOf(leaf), ", "), misnamed.Host)
	case isUnknown && d.client.Roots.Equal(x509.NewCertPool()):
		return "the trust directory has no server-roots.pem; get it from whoever gave you that directory"
	case isUnknown:
		return fmt.Sprintf("its issuer %q leads to no root in server-roots.pem (%v). The service may have left out an intermediate, or be another than you mean; take a new root only from whoever gave you the trust directory",
			leaf.Issuer, refusal.Err)
	}
	return fmt.Sprintf("%v; %s", refusal.Err, operator)
}

// explainRefusal says what can be seen from here of why a server refused this side's certificate.
func (d *dialler) explainRefusal() *fault.Error {
	leaf := d.client.Certificate.Leaf
	if leaf != nil && !certpath.InDate(leaf, d.client.Now()) {
		return fault.New(fault.Unauthenticated, aeev1.ErrorReason_ERROR_REASON_CERTIFICATE_EXPIRED,
			"%s refused your certificate, which is valid only %s", d.address, certpath.Validity(leaf))
	}
	hint := "check that it is meant for this service, comes with its intermediates and is not revoked; the service's log has the cause"
	if leaf != nil && !Allows(leaf, x509.ExtKeyUsageClientAuth) {
		hint = "it is not for clients; have it issued again with the extended key usage clientAuth"
	}
	return fault.New(fault.Unauthenticated, aeev1.ErrorReason_ERROR_REASON_CERTIFICATE_UNTRUSTED,
		"%s refused your certificate%s: %s", d.address, naming(leaf), hint)
}

// naming says which certificate was offered, which a profile or a variable may have chosen unnoticed.
func naming(leaf *x509.Certificate) string {
	if leaf == nil || len(leaf.URIs) == 0 {
		return ""
	}
	return " (" + text.Printable(leaf.URIs[0].String()) + ")"
}
