// Package preflight collects what a service's check command finds: each
// problem with its remedy, where a start would stop at the first.
//
// A check starts nothing, and creates and changes nothing.
package preflight

import "strings"

// Level is how a finding bears on the service.
type Level string

// The levels.
const (
	OK      Level = "ok"
	Warning Level = "warning" // the service works, but needs attention
	Problem Level = "problem" // it would not start, or not do its job
)

// A Finding is the outcome of one check.
type Finding struct {
	Level   Level  `json:"level"`
	Subject string `json:"subject"`
	Detail  string `json:"detail"`
	Remedy  string `json:"remedy,omitempty"` // empty if none is needed, or Detail gives it
}

// A Report is findings in the order in which they were made.
type Report struct {
	Findings []Finding `json:"findings"`
}

// Pass records that something is right.
func (r *Report) Pass(subject, detail string) {
	r.Findings = append(r.Findings, Finding{OK, subject, detail, ""})
}

// Warn records something that needs attention.
func (r *Report) Warn(subject, detail, remedy string) {
	r.Findings = append(r.Findings, Finding{Warning, subject, detail, remedy})
}

// Fail records a problem.
func (r *Report) Fail(subject, detail, remedy string) {
	r.Findings = append(r.Findings, Finding{Problem, subject, detail, remedy})
}

// Try records err, if there is one, as a problem, and reports whether all was
// well. With no remedy given, it takes the error's own, which follows a semicolon.
func (r *Report) Try(subject string, err error, remedy string) bool {
	if err == nil {
		return true
	}
	detail := err.Error()
	if i := strings.LastIndex(detail, "; "); i >= 0 && remedy == "" {
		detail, remedy = detail[:i], detail[i+len("; "):]
	}
	r.Fail(subject, detail, remedy)
	return false
}

// Count returns the number of findings at a level.
func (r *Report) Count(level Level) (n int) {
	for _, f := range r.Findings {
		if f.Level == level {
			n++
		}
	}
	return n
}
