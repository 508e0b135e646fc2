package fleetlist

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A rank says how surely a heading names the column of vehicle IDs.
type rank int

const (
	rankNone    rank = iota
	rankVague        // "ID"
	rankVehicle      // "Vehicle ID"
	rankMention      // "Trailer VIN", but also the title "VIN list"
	rankVIN          // "Chassis no."
)

// Headings, as fold writes them.
var headings = map[rank][]string{
	rankVague: {"id", "ids", "identifier", "vehicle", "vehicles", "serial", "serialno", "serialnumber"},
	rankVehicle: {
		"vehicleid", "vehicleids", "vehid", "vehicleidentifier", "fahrzeugid",
	},
	rankVIN: {
		"vin", "vins", "vinno", "vinnr", "vinnum", "vinnumber", "vinnummer", "vincode", "vehiclevin",
		"vehicleidentificationnumber", "vehicleidentificationno", "vehicleidnumber",
		"chassis", "chassisno", "chassisnr", "chassisnumber", "chassisnummer", "chassinummer", "frameno", "framenumber",
		"fin", "fahrgestellnummer", "fahrgestellnr", "fahrzeugidentifizierungsnummer", "fahrzeugidentifikationsnummer",
		"fahrzeugidentnr", "fahrzeugidentnummer", "stelnummer", "understellsnummer",
		"niv", "numerodechassis", "nodechassis", "ndechassis", "numerodidentificationduvehicule",
		"bastidor", "numerodebastidor", "telaio", "numeroditelaio", "numerotelaio", "chassi", "chasis",
		"车架号", "车辆识别代号", "車台番号",
	},
}

// everydayHeadings also head a kind of body, a year or a level.
var everydayHeadings = []string{"chassis", "chassi", "chasis", "telaio", "bastidor", "fin", "niv"}

var headingRanks = func() map[string]rank {
	ranks := map[string]rank{}
	for r, names := range headings {
		for _, name := range names {
			ranks[name] = r
		}
	}
	return ranks
}()

// Words that start a row of totals, and words that stand for a missing value.
var (
	totalWords       = []string{"total", "totals", "grandtotal", "subtotal", "sum", "count", "summe", "zwischensumme", "gesamt", "anzahl", "totaal", "totale"}
	placeholderWords = []string{"0", "na", "nan", "nil", "none", "null", "tba", "tbc", "tbd", "unknown", "missing", "true", "false"}
)

func rankOf(c cell) rank {
	const longestHeading = 80
	if len(c.text) > longestHeading || c.likeID() {
		return rankNone
	}
	if r, ok := headingRanks[fold(c.text)]; ok {
		return r
	}
	if slices.ContainsFunc(words(c.text), func(w string) bool {
		// FIN and NIV are also everyday words.
		return headingRanks[w] == rankVIN && w != "fin" && w != "niv"
	}) {
		return rankMention
	}
	return rankNone
}

// header returns the index of the row with the best heading above the data, or -1.
// A better or an equal heading further down makes the first a title, unless the
// table has begun by then: a cell of data, such as "Cab chassis", may read like one.
func (s sample) header() int {
	header, column, best := -1, 0, rankVague
	for i, r := range s {
		if slices.ContainsFunc(r.cells, holdsVIN) || best == rankVIN && r.at(column).likeID() {
			break
		}
		for j, c := range r.cells {
			if k := rankOf(c); k >= best && (header == i || s.heads(i, j) && (header < 0 || !s.inTable(header, column, i, j))) {
				header, column, best = i, j, k
			}
		}
	}
	return header
}

// heads reports whether a cell that reads like a heading stands like one too.
func (s sample) heads(i, column int) bool {
	below := s[i+1:]
	return !s.amidData(i) || below.mostly(column, holdsVIN) ||
		rankOf(s[i].cells[column]) != rankMention && below.mostly(column, cell.hasDigit)
}

// amidData reports whether a column's IDs run through a row, or begin in it.
func (s sample) amidData(i int) bool {
	around := s[max(i-1, 0):min(i+2, len(s))]
	return len(around.columns(func(j int) bool { return around.count(j, cell.likeID) > 1 })) > 0
}

// inTable reports whether the cell in row i and column j is data under an earlier heading.
func (s sample) inTable(header, column, i, j int) bool {
	r, below := s[i], s[i+1:]
	narrower := s[header].width() == 1 && r.width() > 1
	switch {
	case r.at(column).likeID():
		return !narrower || !below.mostly(j, cell.hasDigit)
	case narrower, rankOf(s[header].cells[column]) != rankVehicle && below.mostly(j, holdsVIN):
		return false
	}
	return s[header:i].count(column, cell.likeID) > 0 || s[header].width() > 1 && !below.mostly(j, cell.hasDigit)
}

// fold drops case, accents, spaces and punctuation.
func fold(s string) string { return strings.Join(words(s), "") }

func words(s string) []string {
	s = strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKD.String(s))
	return strings.FieldsFunc(s, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}
