package issuer

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/server/validate"
)

// vehicleFilter picks the vehicles that pass each of its fields. An empty field passes all.
type vehicleFilter struct {
	states             []state
	prefixes, suffixes []string
	makers             []maker
	approved, revoked  timeRange
}

// index is what a search walks along. Each is in the order of a key, and then of the IDs.
type index int

const (
	indexByID index = iota
	indexByEnding
	indexByApproval
	indexByRevocation
)

// endingLength is how many of an ID's last characters, read backwards, are its key by ending.
const endingLength = 8

// afterAll sorts after every character of an ID.
const afterAll = "~"

// place is a point in an index. A time's key has twelve digits, so that all keys sort as text.
type place struct{ key, id string }

func (p place) compare(q place) int {
	return cmp.Or(strings.Compare(p.key, q.key), strings.Compare(p.id, q.id))
}

// keyRange includes both ends.
type keyRange struct{ first, last string }

// plan picks the index that narrows a search most, and the parts of it to walk,
// in order. It returns the filter that remains to be tested on each row.
func (f vehicleFilter) plan() (by index, ranges []keyRange, rest vehicleFilter) {
	times := func(r timeRange) []keyRange {
		first, last := r.seconds()
		return []keyRange{{fmt.Sprintf("%012d", first), fmt.Sprintf("%012d", last)}}
	}
	beginnings := func(keys []string) (ranges []keyRange) {
		for _, key := range slices.Sorted(slices.Values(keys)) {
			ranges = append(ranges, keyRange{key, key + afterAll})
		}
		return ranges
	}
	switch rest = f; {
	case f.revoked.given():
		return indexByRevocation, times(f.revoked), rest
	case len(f.suffixes) > 0:
		if !slices.ContainsFunc(f.suffixes, func(suffix string) bool { return len(suffix) > endingLength }) {
			rest.suffixes = nil
		}
		return indexByEnding, beginnings(encodeAll(f.suffixes, func(suffix *string) string {
			key := []byte(*suffix)
			slices.Reverse(key)
			return string(key[:min(len(key), endingLength)])
		})), rest
	case f.approved.given():
		rest.approved = timeRange{}
		return indexByApproval, times(f.approved), rest
	case len(f.prefixes) > 0:
		rest.prefixes = nil
		return indexByID, beginnings(f.prefixes), rest
	}
	return indexByID, []keyRange{{"", afterAll}}, rest
}

// window returns how many rows a page may read to apply the filter, or 0 if all pass.
func (f vehicleFilter) window() int {
	switch {
	case len(f.prefixes)+len(f.suffixes)+len(f.makers) > 0 || f.approved.given() || f.revoked.given():
		return maxProbed
	case len(f.states) > 0:
		return maxScanned
	}
	return 0
}

const idCharacters = `[A-Z0-9._-]`

var (
	idPart     = regexp.MustCompile(`^` + idCharacters + `{1,64}$`)
	timeKey    = regexp.MustCompile(`^\d{12}$`)
	pageTokens = map[index]*regexp.Regexp{indexByID: idPart, indexByEnding: idPart, indexByApproval: timeKey, indexByRevocation: timeKey}
)

// token spells a place as a page token. By ID, that is the ID. It begins with
// one in any case, so that no command line takes it for a flag.
func (by index) token(p place) string {
	if by == indexByID {
		return p.id
	}
	return p.id + ":" + p.key
}

func (by index) parseToken(token string) (place, error) {
	id, key, _ := strings.Cut(token, ":")
	if by == indexByID {
		key = token
	}
	if token != "" && (!idPart.MatchString(id) || !pageTokens[by].MatchString(key)) {
		return place{}, validate.ErrPageToken
	}
	return place{key, id}, nil
}
