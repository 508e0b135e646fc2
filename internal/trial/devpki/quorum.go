package devpki

import (
	"fmt"

	"github.com/aee-v2x/aee/internal/tracing/ceremony"
	"github.com/aee-v2x/aee/pkg/aee"
)

// The size of a kit's quorum.
const (
	Threshold = 2
	Trustees  = 3
)

// A Quorum is what a kit's ceremony left.
type Quorum struct {
	*aee.Quorum
	Roster ceremony.Fingerprint
	// Directories has each trustee's trustee.key and share, and its certificate
	// as client.pem and client.key.
	Directories []ceremony.Directory
}

func trusteeName(at int) string { return fmt.Sprint("trustee-", at+1) }

// holdCeremony takes every party's steps in turn.
func (d Dir) holdCeremony() (*Quorum, error) {
	q := new(Quorum)
	for at := range Trustees {
		q.Directories = append(q.Directories, ceremony.Directory{Path: d.Path("trustees/" + trusteeName(at))})
	}
	each := func(step func(at int, dir ceremony.Directory) (*ceremony.File, error)) (sent []*ceremony.File, err error) {
		for at, dir := range q.Directories {
			file, err := step(at, dir)
			if err != nil {
				return nil, err
			}
			sent = append(sent, file)
		}
		return sent, nil
	}
	cards, err := each(func(at int, dir ceremony.Directory) (*ceremony.File, error) {
		return dir.Join(Domain + "/" + trusteeName(at))
	})
	if err != nil {
		return nil, err
	}
	roster, err := ceremony.NewRoster(ceremony.Plan{Threshold: Threshold, Cards: cards})
	if err != nil {
		return nil, err
	}
	deals, err := each(func(_ int, dir ceremony.Directory) (*ceremony.File, error) { return dir.Deal(roster) })
	if err != nil {
		return nil, err
	}
	confirmations, err := each(func(_ int, dir ceremony.Directory) (*ceremony.File, error) {
		confirmation, _, err := dir.Accept(roster, deals)
		return confirmation, err
	})
	if err != nil {
		return nil, err
	}
	q.Roster = roster.Fingerprint()
	q.Quorum, err = roster.Assemble(confirmations)
	return q, err
}
