package cli

import (
	"archive/zip"
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/aee-v2x/aee/internal/input/text"
)

// Format is a way to print rows.
type Format string

// The formats.
const (
	Table Format = "table"
	CSV   Format = "csv"
	JSON  Format = "json"
	XLSX  Format = "xlsx"
)

// Output is the --format flag.
type Output struct {
	Format Format `enum:"table,csv,json" default:"table" help:"Print a table, csv or json."`
}

// Column is one column of a table or a CSV file. Its name is in snake case.
type Column[T any] struct {
	Name  string
	Value func(T) string
	// Number says that the program wrote the value, so that a leading minus is no formula.
	Number bool
}

// Print writes rows as they come, so that a long list takes no memory. As JSON
// they are an array of whole rows, which a failure leaves unclosed.
func Print[T any](w io.Writer, format Format, columns []Column[T], rows iter.Seq2[T, error]) error {
	out := bufio.NewWriter(w)
	var err error
	switch format {
	case JSON:
		err = printArray(out, rows)
	case CSV:
		records := csv.NewWriter(out)
		err = printRecords(columns, rows, text.Cell, records.Write)
		records.Flush()
	case XLSX:
		book := &workbook{archive: zip.NewWriter(out), rowsPerSheet: sheetRows}
		if err = printRecords(columns, rows, text.Printable, book.write); err == nil {
			err = book.close()
		}
	default:
		table := &table{out: tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)}
		err = errors.Join(printRecords(columns, rows, text.Printable, table.write), table.out.Flush())
	}
	if err != nil {
		_ = out.Flush() // show the rows that came before the failure
		return err
	}
	return out.Flush()
}

// printRecords holds the header back until the first row, so that a refused
// call prints nothing.
func printRecords[T any](columns []Column[T], rows iter.Seq2[T, error], escape func(string) string, write func([]string) error) error {
	header := make([]string, len(columns))
	for i, column := range columns {
		header[i] = column.Name
	}
	record := make([]string, len(columns))
	for row, err := range rows {
		if err == nil && header != nil {
			err, header = write(header), nil
		}
		if err != nil {
			return err
		}
		for i, column := range columns {
			if record[i] = column.Value(row); !column.Number {
				record[i] = escape(record[i])
			}
		}
		if err := write(record); err != nil {
			return err
		}
	}
	if header != nil {
		return write(header)
	}
	return nil
}

// table aligns its columns a block of rows at a time.
type table struct {
	out  *tabwriter.Writer
	rows int
}

func (t *table) write(record []string) error {
	const block = 1000
	line := strings.Join(record, "\t")
	if t.rows == 0 {
		line = strings.ToUpper(line)
	}
	if _, err := fmt.Fprintln(t.out, line); err != nil {
		return err
	}
	if t.rows++; t.rows%block == 0 {
		return t.out.Flush()
	}
	return nil
}

func printArray[T any](w io.Writer, rows iter.Seq2[T, error]) error {
	separator, end := "[\n  ", "[]\n"
	for row, err := range rows {
		if err != nil {
			return err
		}
		data, err := marshal(row, "  ")
		if err != nil {
			return err
		}
		if _, err := io.WriteString(w, separator+data); err != nil {
			return err
		}
		separator, end = ",\n  ", "\n]\n"
	}
	_, err := io.WriteString(w, end)
	return err
}

// Pages yields the rows of a paged call. fetch gets an empty token at first,
// and returns one after the last page.
func Pages[T any](fetch func(token string) (rows []T, next string, err error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for token := ""; ; {
			rows, next, err := fetch(token)
			if err != nil {
				var none T
				yield(none, err)
				return
			}
			for _, row := range rows {
				if !yield(row, nil) {
					return
				}
			}
			if token = next; token == "" {
				return
			}
		}
	}
}

// Rows yields the rows of a slice.
func Rows[T any](rows []T) iter.Seq2[T, error] {
	return Pages(func(string) ([]T, string, error) { return rows, "", nil })
}

// Time spells a time as every command does: RFC 3339 in UTC, and nothing for the zero time.
func Time(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return text.Time(t)
}
