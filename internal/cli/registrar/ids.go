package registrar

import (
	"bufio"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/aee-v2x/aee/internal/cli"
	"github.com/aee-v2x/aee/internal/enrolment/fleetlist"
	"github.com/aee-v2x/aee/pkg/aee"
)

// listName catches a forgotten --file: such a name is a valid ID, and no vehicle is ever deleted.
var listName = regexp.MustCompile(`\.(CSV|TSV|TXT|XLS[XM]?|ODS)$`)

// vehicleList names the vehicles that a command acts on.
type vehicleList struct {
	IDs    []vehicleID `arg:"" name:"id" optional:"" help:"The vehicles' IDs."`
	File   []string    `sep:"none" placeholder:"FILE" help:"Read the IDs from a list: text, CSV or .xlsx."`
	Column []string    `sep:"none" placeholder:"NAME" help:"The list's column of IDs, by heading, number or letter, where it is not obvious."`
	Sheet  []string    `sep:"none" placeholder:"NAME" help:"The workbook's sheet, where it has several."`
}

// AfterApply drops the empty values that a script passes for a flag that it has no use for.
func (l *vehicleList) AfterApply() error {
	l.File, l.Column, l.Sheet = nonEmpty(l.File), nonEmpty(l.Column), nonEmpty(l.Sheet)
	return nil
}

func nonEmpty(values []string) []string {
	return slices.DeleteFunc(values, func(value string) bool { return value == "" })
}

func (l *vehicleList) given() bool { return len(l.IDs)+len(l.File)+len(l.Column)+len(l.Sheet) > 0 }

// only returns the vehicle if just one was typed.
func (l *vehicleList) only() (id string, ok bool) {
	if len(l.IDs) != 1 || len(l.File)+len(l.Column)+len(l.Sheet) > 0 {
		return "", false
	}
	return l.IDs[0].String(), true
}

// read returns the IDs, each once, when all of them are checked.
func (l *vehicleList) read(warnings io.Writer) ([]aee.VehicleID, error) {
	list, err := l.list()
	if err != nil {
		return nil, err
	}
	for _, warning := range list.Warnings {
		fmt.Fprintln(warnings, "warning:", warning)
	}
	return list.IDs, nil
}

func (l *vehicleList) list() (*fleetlist.List, error) {
	switch {
	case (len(l.File) == 0) == (len(l.IDs) == 0):
		return nil, cli.Usagef("give either vehicle IDs or --file")
	case len(l.File) > 0:
		return fleetlist.ReadAll(l.File, l.Sheet, l.Column)
	case len(l.Column)+len(l.Sheet) > 0:
		return nil, cli.Usagef("--column and --sheet go with --file")
	}
	ids := make([]aee.VehicleID, len(l.IDs))
	for i, id := range l.IDs {
		if ids[i] = id.VehicleID; listName.MatchString(id.String()) {
			return nil, cli.Usagef("%s looks like a file's name; give a list with --file, or put the ID in one if it really is an ID", id)
		}
	}
	return fleetlist.Typed(ids)
}

func printIDs(w io.Writer, ids []aee.VehicleID) error {
	out := bufio.NewWriter(w)
	for _, id := range ids {
		fmt.Fprintln(out, id)
	}
	return out.Flush()
}

const mostExamples = 10

// examples lists the first few of some IDs.
func examples[ID string | aee.VehicleID](ids []ID) string {
	var first []string
	for _, id := range ids[:min(len(ids), mostExamples)] {
		first = append(first, fmt.Sprint(id))
	}
	if len(ids) > mostExamples {
		first = append(first, "...")
	}
	return strings.Join(first, ", ")
}

// spell returns values as the API takes them.
func spell[T fmt.Stringer](values []T) []string {
	all := make([]string, len(values))
	for i, value := range values {
		all[i] = value.String()
	}
	return all
}
