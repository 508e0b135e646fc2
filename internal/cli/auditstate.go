package cli

import (
	"os"
	"path/filepath"
)

// AuditState is the --state flag of an auditor.
type AuditState struct {
	State string `env:"AEE_AUDIT_STATE" placeholder:"FILE" help:"Where an auditor's last verified checkpoint is kept; audit.checkpoint in your configuration directory unless given."`
}

// Path returns the file, and makes the configuration directory if it is to be there.
func (f AuditState) Path() (string, error) {
	if f.State != "" {
		return f.State, nil
	}
	home, err := configDir()
	if err != nil {
		return "", err
	}
	return filepath.Join(home, "audit.checkpoint"), os.MkdirAll(home, 0o700)
}
