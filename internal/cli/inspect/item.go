package inspect

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/aee-v2x/aee/internal/input/text"
)

// Item is one thing in a file, such as a certificate in a bundle.
type Item struct {
	Kind  string
	Facts []Fact
}

// Fact is one line about an Item.
type Fact struct{ Name, Value string }

// item takes names and values in turn, and leaves empty values out.
func item(kind string, facts ...string) Item { return Item{Kind: kind}.with(facts...) }

func (it Item) with(facts ...string) Item {
	for i := 0; i+1 < len(facts); i += 2 {
		if facts[i+1] != "" {
			it.Facts = append(it.Facts, Fact{facts[i], facts[i+1]})
		}
	}
	return it
}

// MarshalJSON gives one flat object, with the facts' names in snake case.
func (it Item) MarshalJSON() ([]byte, error) {
	object := map[string]string{"kind": it.Kind}
	for _, fact := range it.Facts {
		object[strings.ReplaceAll(fact.Name, " ", "_")] = fact.Value
	}
	return json.Marshal(object)
}

// Print writes items for a terminal.
func Print(w io.Writer, items ...Item) error {
	out := bufio.NewWriter(w) // keeps the first error for Flush
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for i, it := range items {
		if i > 0 {
			fmt.Fprintln(table)
		}
		fmt.Fprintln(table, it.Kind)
		for _, fact := range it.Facts {
			fmt.Fprintf(table, "  %s\t%s\n", fact.Name, text.Printable(fact.Value))
		}
	}
	if err := table.Flush(); err != nil {
		return err
	}
	return out.Flush()
}
