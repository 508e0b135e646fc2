package fleetlist

import (
	"regexp"
	"strings"
)

const vinLength = 17

// likeVIN reports whether s has the shape of a VIN (ISO 3779).
func likeVIN(s string) bool {
	return len(s) == vinLength && strings.ContainsFunc(s, isDigit) &&
		!strings.ContainsFunc(s, func(r rune) bool { return !isAlphanumeric(r) })
}

// likePartOfVIN reports whether an ID is written like a VIN, but is cut short or a character too long.
func likePartOfVIN(id string) bool {
	const shortest = 10 // what is left without the plant and the serial number
	return len(id) >= shortest && len(id) <= vinLength+1 && len(id) != vinLength && vinStart.MatchString(id)
}

var vinStart = regexp.MustCompile(`^\d{0,4}([A-HJ-NPR-Z]\d{0,4}){2}[A-HJ-NPR-Z][A-HJ-NPR-Z\d]*$`)

// isFilledIn reports whether an upper-case VIN has its serial number masked, or is one character throughout.
func isFilledIn(vin string) bool {
	return strings.HasSuffix(vin, "XXXX") || strings.Trim(vin, vin[:1]) == ""
}

// failsCheckDigit reports whether an upper-case VIN from North America has the
// wrong check digit (49 CFR 565.15). Elsewhere makers are free to use that
// position as they like, so other VINs never fail.
func failsCheckDigit(vin string) bool {
	if vin[0] < '1' || vin[0] > '5' {
		return false
	}
	const letterValues = "12345678012345070923456789" // A to Z; I, O and Q have none
	weights := [vinLength]int{8, 7, 6, 5, 4, 3, 2, 10, 0, 9, 8, 7, 6, 5, 4, 3, 2}
	sum := 0
	for i, c := range []byte(vin) {
		if c >= 'A' {
			c = letterValues[c-'A']
		}
		sum += int(c-'0') * weights[i]
	}
	return vin[8] != "0123456789X"[sum%11]
}
