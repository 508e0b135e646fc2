package evidence

import (
	"errors"
	"fmt"
	"slices"

	"github.com/aee-v2x/aee/internal/input/strictjson"
	"github.com/aee-v2x/aee/internal/tracing/merklelog"
	"github.com/aee-v2x/aee/pkg/aee"
)

type wireQuorumFile struct {
	wireHead
	wireQuorum
	wireTail
}

type wireQuorum struct {
	Quorum   []byte    `json:"quorum"`
	Exponent []byte    `json:"exponent"`
	Shares   [][]byte  `json:"shares"`
	Order    wireOrder `json:"order"`
}

type wireOrder struct {
	Filing    string         `json:"filing"`
	Salt      []byte         `json:"salt"`
	Approvals []wireApproval `json:"approvals"`
}

type wireApproval struct {
	Chain     [][]byte `json:"chain"`
	Time      int64    `json:"time"`
	Signature []byte   `json:"signature"`
}

func (p *QuorumProof) wire() wireQuorum {
	w := wireQuorum{p.Quorum.Bytes(), p.Exponent[:], notNull(p.Shares), wireOrder{p.Filing, p.Salt[:], []wireApproval{}}}
	for _, a := range p.Approvals {
		w.Order.Approvals = append(w.Order.Approvals, wireApproval{a.Chain, a.Time.Unix(), a.Signature})
	}
	return w
}

func readQuorumFile(data []byte) (r parsedFile, err error) {
	w, unknown, err := strictjson.Decode[wireQuorumFile](data)
	switch {
	case err != nil:
		return r, err
	case slices.Contains(unknown, "proof"):
		return r, errors.New(`member "proof" belongs to the first format, and not beside a quorum's shares`)
	case w.Log == nil:
		return r, errors.New(`member "log" is missing`)
	}
	file, err := newFile(w.wireHead, w.wireTail)
	if err != nil {
		return r, err
	}
	if file.QuorumProof, err = w.proof(); err != nil {
		return r, err
	}
	r = parsedFile{file, w.Log, unknown}
	if err := r.readLog(); err != nil {
		return parsedFile{}, err
	}
	return r, nil
}

func (w *wireQuorum) proof() (*QuorumProof, error) {
	if len(w.Exponent) != len(aee.Exponent{}) || len(w.Order.Salt) != len(merklelog.Salt{}) {
		return nil, errors.New(`members "exponent" and "order.salt" must have 32 bytes each`)
	}
	quorum, err := aee.ParseQuorum(w.Quorum)
	if err != nil {
		return nil, fmt.Errorf(`member "quorum": %w`, err)
	}
	p := &QuorumProof{quorum, aee.Exponent(w.Exponent), w.Shares, w.Order.Filing, merklelog.Salt(w.Order.Salt), nil}
	for _, a := range w.Order.Approvals {
		signed, err := unixTime("order.approvals.time", a.Time)
		if err != nil {
			return nil, err
		}
		p.Approvals = append(p.Approvals, SignedApproval{a.Chain, signed, a.Signature})
	}
	return p, nil
}
