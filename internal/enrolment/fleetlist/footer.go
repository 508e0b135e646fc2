package fleetlist

import (
	"regexp"
	"slices"
	"strings"
)

// A footer tells what a report prints under its table from an ID that is damaged.
// Some phrases give it away. Any other row that holds no ID is held back, and is
// a footer only if no further ID follows on its page.
type footer struct {
	shapes map[string]bool // of the first IDs
	last   int             // the number of the row before
	apart  bool            // an empty row or a footer has come since the last ID

	rows     []row
	problems []error // what is wrong with those rows, should the table go on
}

// footerPhrase matches the start of a label, as words gives it.
var footerPhrase = regexp.MustCompile(`^(` +
	`(page|seite|pagina|sheet)( \d+( (of|von|de|di|van|sur))?( \d+)?)?$|` +
	`(report )?(generated|printed|created|exported|run|erstellt|gedruckt|imprime)( (on|by|at|am|von|le|par|\d+)\b|$)|` +
	`\d+ (rows?|records?|vehicles?|entries|items?|zeilen|fahrzeuge)\b|` +
	`end of (report|list|file|data)\b|` +
	`(` + strings.Join(totalWords, "|") + `) )`)

func (f *footer) advance(r row) {
	f.apart, f.last = f.apart || f.last > 0 && r.number > f.last+1, r.number
}

// learn takes note of the list's nth ID.
func (f *footer) learn(id cell, n int) {
	const enough = 1000
	if f.apart = false; n <= enough {
		f.shapes[id.shape()] = true
	}
}

// couldBe rules out a row that may have been meant as a vehicle's.
func (f *footer) couldBe(r row, column int) bool {
	value := r.at(column)
	damaged := !value.likeID() && value.likeDamagedID() && !printedDate.MatchString(value.text)
	return len(f.shapes) > 0 && !damaged && !f.shapes[value.shape()] && !strings.HasPrefix(value.text, "#") &&
		!slices.ContainsFunc(r.cells, func(c cell) bool { return slices.ContainsFunc(words(c.text), likeVIN) })
}

// printedDate matches a date or a time of day within a text, and a day of our
// times as a workbook stores it.
var printedDate = regexp.MustCompile(`\d[/:]\d\d|\b\d\d?\.\d\d?\.\d{4}|\b\d{4}-\d\d-\d\d|^[3-6]\d{4}(\.\d+)?$`)

// recognises reports whether a row's first cell says that it is a footer. Beside
// that cell, something like an ID counts only apart from the table: an owner may be called Page.
func (f *footer) recognises(r row, column int) bool {
	value := r.at(column)
	if value.likeID() && (!f.apart || value.text == r.label()) || !footerPhrase.MatchString(strings.Join(words(r.label()), " ")) || !f.couldBe(r, column) {
		return false
	}
	f.apart = true
	return true
}

// hold keeps back a row that has a problem, if it may be part of a footer: it is
// a sentence or stands apart, and it does not fill the table's columns.
func (f *footer) hold(r row, l *layout, problem error) bool {
	const longest, sentence = 100, 3
	sparse := l.width == 1 || r.width() > l.width || len(sample{r}.filledColumns()) < l.width
	id := r.at(l.column).firstWord()
	annotated := id.likeID() && f.shapes[id.shape()] // as in "T103 sold in May"
	if len(f.rows) == longest || !sparse || annotated || !f.couldBe(r, l.column) || !f.apart && len(words(r.label())) < sentence {
		return false
	}
	r.cells = slices.Clone(r.cells)
	f.apart, f.rows, f.problems = true, append(f.rows, r), append(f.problems, problem)
	return true
}
