package mtls

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/aee-v2x/aee/internal/enrolment/certpath"
	"github.com/aee-v2x/aee/internal/input/keyfile"
)

// MaxCRLSize is the limit on a file of revocation lists.
const MaxCRLSize = certpath.MaxCRLSize

// Files names a server's TLS files. Any bundle of roots may be left out.
type Files struct {
	Cert, Key               string // Key may be empty if Cert holds it
	DeviceRoots, StaffRoots string
	// ApproverRoots and ServerRoots are files of the trust directory, which need
	// not exist. The second is only to check the server's own certificate with.
	ApproverRoots, ServerRoots string
	CRLs                       []string

	Read keyfile.Reader   // keyfile.Plain if nil
	Now  func() time.Time // time.Now if nil
}

func (f Files) paths() []string {
	return append([]string{f.Cert, f.Key, f.DeviceRoots, f.StaffRoots, f.ApproverRoots, f.ServerRoots}, f.CRLs...)
}

// complete fills in the defaults, and leaves out the optional files that are
// absent. A dangling link is not absent.
func (f Files) complete() Files {
	if f.Read == nil {
		f.Read = keyfile.Plain
	}
	if f.Now == nil {
		f.Now = time.Now
	}
	for _, path := range []*string{&f.ApproverRoots, &f.ServerRoots} {
		if _, err := os.Lstat(*path); errors.Is(err, fs.ErrNotExist) {
			*path = ""
		}
	}
	return f
}

// A finding is the outcome of reading one kind of file.
type finding struct {
	subject            string
	summary            string // of what was read
	problems, warnings []error
}

// Load reads all the files, or fails with every problem that they have.
func (f Files) Load() (*Trust, error) {
	t, findings := f.read()
	var problems []error
	for _, found := range findings {
		problems, t.warnings = append(problems, found.problems...), append(t.warnings, found.warnings...)
	}
	if err := errors.Join(problems...); err != nil {
		return nil, err
	}
	return t, nil
}

// read goes on after a problem, so that one run shows them all. The Trust is fit
// for use only if there is none.
func (f Files) read() (*Trust, []finding) {
	f = f.complete()
	t, now := new(Trust), f.Now()
	var servers bundle
	var findings []finding
	for _, b := range []struct {
		subject, path string
		into          *bundle
	}{
		{"device roots", f.DeviceRoots, &t.devices}, {"staff roots", f.StaffRoots, &t.staff},
		{"approver roots", f.ApproverRoots, &t.approvers}, {"server roots", f.ServerRoots, &servers},
	} {
		if b.path != "" {
			findings = append(findings, b.into.load(f.Read, b.subject, b.path, now))
		}
		b.into.pool = b.into.Pool()
	}
	findings = slices.Insert(findings, 0, t.loadCertificate(f, servers, now))
	if separation := t.checkSeparation(f); len(separation.problems)+len(separation.warnings) > 0 {
		findings = append(findings, separation)
	}
	if len(f.CRLs) > 0 {
		findings = append(findings, t.loadRevocations(f.CRLs, now))
	}
	return t, findings
}

func (b *bundle) load(read keyfile.Reader, subject, path string, now time.Time) finding {
	var err error
	if b.Roots, err = certpath.ReadRoots(read, path); err != nil {
		if errors.Is(err, fs.ErrNotExist) {
			err = fmt.Errorf("%w; put the %s in that file, or correct the setting that names it", err, subject)
		}
		return finding{subject: subject, problems: []error{err}}
	}
	found := finding{subject: subject, summary: fmt.Sprintf("%d in %s", len(b.Certificates), path), warnings: b.Skipped}
	for _, root := range b.Certificates {
		if root.Version >= 3 && !root.IsCA { // earlier versions have no way to say so
			found.warnings = append(found.warnings, fmt.Errorf("%s: %q is not an authority's certificate, so it vouches only for itself; put its root in the file instead", path, root.Subject))
		}
	}
	if len(b.Live(now)) == 0 {
		found.warnings = append(found.warnings, fmt.Errorf("%s: no root is in date, so the file vouches for nobody; add the current root, or correct this machine's clock", path))
	}
	return found
}

// checkSeparation finds a root that could vouch for two kinds of caller.
func (t *Trust) checkSeparation(f Files) finding {
	found := finding{subject: "roots"}
	for _, people := range []struct {
		bundle
		path string
	}{{t.staff, f.StaffRoots}, {t.approvers, f.ApproverRoots}} {
		if root := people.Shared(t.devices.Roots); root != nil {
			found.problems = append(found.problems, fmt.Errorf("%q is in both %s and %s, so a manufacturer could appoint staff; give staff a root of their own",
				root.Subject, people.path, f.DeviceRoots))
		}
	}
	if root := t.approvers.Shared(t.staff.Roots); root != nil {
		found.warnings = append(found.warnings, fmt.Errorf("%q is in both %s and %s, so whoever appoints this service's staff can invent approvers; give approvers a root that another body holds",
			root.Subject, f.ApproverRoots, f.StaffRoots))
	}
	return found
}

func (t *Trust) loadRevocations(paths []string, now time.Time) finding {
	found := finding{subject: "revocation lists", summary: fmt.Sprintf("read from %d file(s)", len(paths))}
	var err error
	t.crls, err = certpath.LoadRevocations(paths, t.devices.Roots, t.staff.Roots, t.approvers.Roots)
	if each, ok := err.(interface{ Unwrap() []error }); ok { // one for each file
		found.problems = each.Unwrap()
	} else if err != nil {
		found.problems = []error{err}
	}
	found.warnings = t.crls.Warnings(now)
	return found
}
