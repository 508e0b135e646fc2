package tracing

import (
	"context"
	"errors"
	"fmt"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	aeev1 "github.com/aee-v2x/aee/api/aee/v1"
	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/cli/tracks"
	"github.com/aee-v2x/aee/internal/input/text"
	"github.com/aee-v2x/aee/internal/radio/search"
	"github.com/aee-v2x/aee/pkg/aee"
)

type fileCommand struct {
	Warrant string `required:"" once:"" placeholder:"REF" help:"The reference of the warrant or order."`
	Reason  string `required:"" placeholder:"TEXT" help:"Why the vehicle must be named. Auditors read it, and it stays in the log."`
	Expires expiry `required:"" placeholder:"WHEN" help:"When the case lapses: a span such as 72h or 30d, the start of a date in UTC, or an RFC 3339 time."`

	Sender struct {
		Capture []string `sep:"none" placeholder:"FILE" help:"A capture that holds the sender's frames: pcap, pcapng or CSV, perhaps gzipped. - is standard input. Repeatable."`
		Token   string   `once:"" placeholder:"HEX" help:"The sender's token, or enough of its start, from 'aee tracks --senders'."`
		tracks.Flags

		// A live receiver's settings, which scripts may pass.
		Tolerance time.Duration `hidden:""`
		HelloRate int           `hidden:""`
	} `embed:"" group:"A sender in a capture"`

	Bare struct {
		Signature hexBytes `once:"" placeholder:"HEX" help:"A group signature."`
		Epoch     *uint32  `once:"" placeholder:"N" help:"Its epoch."`
		EventName hexBytes `once:"" placeholder:"HEX" help:"The name of its event."`
		Message   hexBytes `once:"" placeholder:"HEX" help:"The message that it signs, if not the empty one."`
	} `embed:"" group:"Or a bare signature"`

	cli.OpenerClient
}

func (c *fileCommand) Run(ctx context.Context, con *cli.Console) error {
	return withCases(c.OpenerClient, func(cases aeev1.CaseServiceClient) error {
		subject, err := c.subject(ctx, con)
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
		if n := resp.GetRepeatedMessageCount(); n > 0 {
			fmt.Fprintf(con.Err, "The opener left out repeated messages: %d.\n", n)
		}
		fmt.Fprintln(con.Out, filed.GetId())
		fmt.Fprintf(con.Err, "Filed with %s: %s.\n", text.Count(filed.GetSubject().GetEventMessageCount(), "message"), standing(filed))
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

func (c *fileCommand) subject(ctx context.Context, con *cli.Console) (*aeev1.CaseSubject, error) {
	sender, bare := c.Sender, c.Bare
	anySender := sender.Capture != nil || sender.Token != "" || sender.Since != "" || sender.Until != ""
	anyBare := bare.Signature != nil || bare.Epoch != nil || bare.EventName != nil || bare.Message != nil
	switch {
	case !anyBare && sender.Capture != nil && sender.Token != "":
		return c.captured(ctx, con)
	case !anySender && bare.Signature != nil && bare.Epoch != nil && bare.EventName != nil:
		return c.bare()
	default:
		return nil, cli.Usagef("give either --capture and --token, or --signature, --epoch and --event-name")
	}
}

func (c *fileCommand) captured(ctx context.Context, con *cli.Console) (*aeev1.CaseSubject, error) {
	if c.Sender.Tolerance != 0 || c.Sender.HelloRate != 0 {
		fmt.Fprintln(con.Err, "--tolerance and --hello-rate change nothing here: a case takes every valid message, whenever it was heard.")
	}
	query, err := c.Sender.Query(c.Sender.Token)
	if err != nil {
		return nil, err
	}
	result, err := tracks.Search(ctx, con, c.Trust, c.Sender.Capture, query)
	if err != nil {
		return nil, err
	}
	tracks.PrintNotes(con, result.Notes())
	sender, err := result.Only()
	if err != nil {
		return nil, err
	}
	return sender.ForFiling()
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
			return search.BareSubject(sender), nil
		}
	}
	return nil, errors.New("the signature does not verify under any trusted group; check its epoch, event name and message")
}
