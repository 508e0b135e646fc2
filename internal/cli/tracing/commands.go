// Package tracing holds the commands of investigators, approvers and auditors.
package tracing

import (
	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
)

// Commands is this package's part of the aee tool.
type Commands struct {
	Case  caseCommands `cmd:"" help:"Have the opener name the vehicle behind a signature."`
	Audit auditCommand `cmd:"" help:"Verify the opener's log, and count what it records."`
}

type caseCommands struct {
	File     fileCommand     `cmd:"" help:"File a case on a sender or a signature, and print its ID."`
	List     listCommand     `cmd:"" help:"List the cases that you may see."`
	Show     showCommand     `cmd:"" help:"Show one case, and verify its messages."`
	Approve  approveCommand  `cmd:"" help:"Approve another person's case."`
	Deny     denyCommand     `cmd:"" help:"Deny another person's case, which ends it."`
	Stop     stopCommand     `cmd:"" help:"End another person's case at any time before its release, even if it is approved."`
	Withdraw withdrawCommand `cmd:"" help:"Withdraw your case."`
	Fetch    fetchCommand    `cmd:"" help:"Have your approved case opened, and save its evidence."`
}

// withCases runs call on a connection to the opener.
func withCases(flags cli.OpenerClient, call func(aeev1.CaseServiceClient) error) error {
	conn, err := flags.Dial()
	if err != nil {
		return err
	}
	defer conn.Close()
	return call(aeev1.NewCaseServiceClient(conn))
}
