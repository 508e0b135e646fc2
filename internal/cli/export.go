package cli

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/term"

	"github.com/aee-v2x/aee/internal/input/text"
)

// Export is the --format and --out flags of a command whose rows people keep.
type Export struct {
	Format *Format `enum:"table,csv,json,xlsx" help:"Write a table, csv, json, or xlsx for Excel. By default, what the name of --out says, or else a table."`
	Out    string  `once:"" placeholder:"FILE" help:"Write this new file, not standard output."`
}

func (e Export) format() (Format, error) {
	named := Format(strings.ToLower(strings.TrimPrefix(filepath.Ext(e.Out), ".")))
	if named != CSV && named != JSON && named != XLSX {
		if e.Format == nil && named != "" && named != "txt" {
			return "", Usagef("--out ends in %s, which is no format of this command; name a .csv, .json, .xlsx or .txt file, or give --format", text.Quote(filepath.Ext(e.Out)))
		}
		named = ""
	}
	switch {
	case e.Format == nil:
		return cmp.Or(named, Table), nil
	case named != "" && named != *e.Format:
		return "", Usagef("--format is %s, but --out ends in .%s", *e.Format, named)
	}
	return *e.Format, nil
}

// Write prints rows, or saves them. A file is not overwritten, and one that could not be finished is removed.
func Write[T any](stdout io.Writer, e Export, columns []Column[T], rows iter.Seq2[T, error]) error {
	format, err := e.format()
	if err != nil {
		return err
	}
	if e.Out == "" || e.Out == "-" {
		if f, ok := stdout.(*os.File); format == XLSX && ok && term.IsTerminal(int(f.Fd())) {
			return Usagef("a workbook is not for a terminal; add --out FILE.xlsx")
		}
		return Print(stdout, format, columns, rows)
	}
	f, err := os.OpenFile(e.Out, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err := cmp.Or(Print(f, format, columns, rows), f.Sync(), f.Close()); err != nil {
		return errors.Join(err, os.Remove(e.Out))
	}
	return nil
}
