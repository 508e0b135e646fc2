package console

import (
	"encoding/json"
	"sync"
)

// workHeader has a name that the page made up for its request, to ask how far it has come.
const workHeader = "Aee-Work"

// A headway is what static/send.js shows of long work.
type headway struct {
	Doing string `json:"doing"`
	Done  int64  `json:"done"`
	Total int64  `json:"total"` // 0 if it is not known
}

// A board has the headway of each running request that tells any.
type board struct {
	mu   sync.Mutex
	work map[string]headway
}

func (b *board) tell(r *request, h headway) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.work == nil {
		b.work = map[string]headway{}
	}
	b.work[r.Header.Get(workHeader)] = h
}

func (b *board) erase(r *request) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.work, r.Header.Get(workHeader))
}

// read answers with the zero headway for work that has told none, or has ended.
func (b *board) read(r *request) (answer, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	data, err := json.Marshal(b.work[r.PathValue("work")])
	return answer{mediaType: "application/json", file: data}, err
}
