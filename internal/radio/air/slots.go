package air

import (
	"crypto/sha256"
	"encoding/binary"
	"iter"
	"time"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/pkg/aee"
)

// Slots yields, with its tag, each awareness slot from the one that holds from
// to the one that holds to. It allocates nothing for a slot, so years of them
// can be searched.
func Slots(groups *aee.Groups, from, to time.Time) iter.Seq2[Tag, Scope] {
	return func(yield func(Tag, Scope) bool) {
		if all := groups.All(); len(all) > 0 && from.Before(all[0].Schedule().Start) {
			from = all[0].Schedule().Start
		}
		var input []byte
		for t := from; t.Unix() <= to.Unix(); {
			s, err := SlotAt(groups, t)
			if err != nil {
				return
			}
			t = s.Group.EpochEnd(s.Epoch)
			id, name, epoch := s.Group.ID(), s.Name(), hashinput.U32(s.Epoch)
			for ; int64(s.Start) < min(t.Unix(), to.Unix()+1); s.Start += uint64(s.Seconds) {
				binary.BigEndian.PutUint64(name, s.Start)
				input = hashinput.Append(input[:0], "event-tag", id[:], epoch, name)
				if sum := sha256.Sum256(input); !yield(Tag(sum[:]), s) {
					return
				}
			}
		}
	}
}
