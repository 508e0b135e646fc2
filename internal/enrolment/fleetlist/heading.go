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
	totalWords       = []string{"total", "totals", "grandtotal", "sum", "count", "summe", "gesamt", "anzahl", "totaal", "totale"}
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
