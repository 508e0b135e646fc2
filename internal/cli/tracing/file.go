package tracing

import (
	"context"
	"errors"
	"fmt"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/radio/playback"
	"github.com/aee-v2x/aee/pkg/aee"
	"github.com/aee-v2x/aee/pkg/aee/evidence"
)

type fileCommand struct {
	Warrant string `required:"" placeholder:"REF" help:"The reference of the warrant or order."`
	Reason  string `required:"" placeholder:"TEXT" help:"Why the vehicle must be named. Auditors read it, and it stays in the log."`
	Expires expiry `required:"" placeholder:"WHEN" help:"When the case lapses: a span such as 72h or 30d, the start of a date in UTC, or an RFC 3339 time."`

	Sender struct {
		Capture string `placeholder:"FILE" help:"A capture that holds the sender's frames."`
		Token   string `placeholder:"HEX" help:"The sender's token, or enough of its start, from 'aee receive --senders'."`
		playback.Flags
	} `embed:"" group:"A sender in a capture"`

	Bare struct {
		Signature hexBytes `placeholder:"HEX" help:"A group signature."`
		Epoch     *uint32  `placeholder:"N" help:"Its epoch."`
		EventName hexBytes `placeholder:"HEX" help:"The name of its event."`
		Message   hexBytes `placeholder:"HEX" help:"The message that it signs, if not the empty one."`
	} `embed:"" group:"Or a bare signature"`

	cli.OpenerClient
}

func (c *fileCommand) Run(ctx context.Context, con *cli.Console) error {
	return withCases(c.OpenerClient, func(cases aeev1.CaseServiceClient) error {
		subject, err := c.subject(ctx)
		if err != nil {
			return err
		}
		resp, err := cases.FileCase(ctx, &aeev1.FileCaseRequest{
			Warrant: c.Warrant, Reason: c.Reason, ExpireTime: timestamppb.New(c.Expires.from(time.Now())), Subject: subject,
		})
		if err != nil {
			return err
		}
		filed := resp.GetCase()
		if resp.GetAlreadyFiled() {
			if ended(filed) {
				return fmt.Errorf("you filed this before: %s. A new case needs another warrant or reason", standing(filed))
			}
			fmt.Fprintln(con.Err, "You filed this before; it keeps its ID and its expiry.")
		}
		fmt.Fprintln(con.Out, filed.GetId())
		fmt.Fprintf(con.Err, "Filed with %d messages: %s.\n", filed.GetSubject().GetEventMessageCount(), standing(filed))
		return nil
	})
}

// ended reports whether a case can no longer give evidence.
func ended(c *aeev1.Case) bool {
	switch c.GetState() {
	case aeev1.CaseState_CASE_STATE_PENDING, aeev1.CaseState_CASE_STATE_APPROVED:
		return false
	case aeev1.CaseState_CASE_STATE_RELEASED:
		return !time.Now().Before(c.GetExpireTime().AsTime())
	default:
		return true
	}
}

func (c *fileCommand) subject(ctx context.Context) (*aeev1.CaseSubject, error) {
	sender, bare := c.Sender, c.Bare
	anySender := sender.Capture != "" || sender.Token != ""
	anyBare := bare.Signature != nil || bare.Epoch != nil || bare.EventName != nil || bare.Message != nil
	switch {
	case !anyBare && sender.Capture != "" && sender.Token != "":
		return c.captured(ctx)
	case !anySender && bare.Signature != nil && bare.Epoch != nil && bare.EventName != nil:
		return c.bare()
	default:
		return nil, cli.Usagef("give either --capture and --token, or --signature, --epoch and --event-name")
	}
}

func (c *fileCommand) captured(ctx context.Context) (*aeev1.CaseSubject, error) {
	picked, err := playback.Pick(ctx, c.Trust.Trust, c.Sender.Capture, c.Sender.Flags, c.Sender.Token)
	if err != nil {
		return nil, err
	}
	if n := len(picked.Messages); n > evidence.MaxEventMessages {
		return nil, fmt.Errorf("the sender has %d messages in the capture, and a case takes %d; cut the capture to the rows that matter", n, evidence.MaxEventMessages)
	}
	return picked.ForFiling(), nil
}

// bare finds the signature's group by trying each: it verifies under no other.
func (c *fileCommand) bare() (*aeev1.CaseSubject, error) {
	dir, err := c.Load()
	if err != nil {
		return nil, err
	}
	signature, err := aee.ParseGroupSignature(c.Bare.Signature)
	if err != nil {
		return nil, fmt.Errorf("--signature: %w", err)
	}
	for _, group := range dir.Groups().All() {
		event, err := group.Event(aee.Epoch(*c.Bare.Epoch), c.Bare.EventName)
		if err != nil {
			return nil, fmt.Errorf("--event-name: %w", err)
		}
		if sender, err := event.Verify(signature, c.Bare.Message); err == nil {
			return (&playback.Subject{Sender: sender}).ForFiling(), nil
		}
	}
	return nil, errors.New("the signature does not verify under any trusted group; check its epoch, event name and message")
}
