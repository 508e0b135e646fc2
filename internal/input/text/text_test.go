package text

import (
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

func TestDecode(t *testing.T) {
	for saved, want := range map[string]string{
		"":                                 "",
		"a":                                "a",
		"abä":                              "abä",
		"B\xe4r":                           "B\xe4r",
		"\xef\xbb\xbfab":                   "ab",
		"\xef\xbb\xbf\xef\xbb\xbfab":       "ab",
		"\xff\xfea\x00\xe4\x00":            "aä",
		"\xfe\xff\x00a\x00\xe4":            "aä",
		"a\x00b\x00":                       "ab",
		"\x00a\x00b":                       "ab",
		"\xff\xfe\x00\x00a\x00\x00\x00":    "a",
		"\x00\x00\xfe\xff\x00\x00\x00\xe4": "ä",
	} {
		if got, err := Decode([]byte(saved)); string(got) != want || err != nil {
			t.Errorf("Decode(%q) = %q, %v; want %q", saved, got, err, want)
		}
	}
}

func TestEscapes(t *testing.T) {
	for _, c := range [][2]string{
		{Printable("Bäckerei Süd"), "Bäckerei Süd"},
		{Printable("a\x1b[2J\n\u202e\xff"), `a\x1b[2J\n\u202e\xff`},
		{Cell("=1+1"), "'=1+1"},
		{Cell(" @x"), "' @x"},
		{Cell("\t=1"), `\t=1`},
		{Cell("a=b"), "a=b"},
		{Quote("a\n"), `"a\n"`},
		{Quote(strings.Repeat("ä", 1000)), `"` + strings.Repeat("ä", 70) + `"…`},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func FuzzPrintable(f *testing.F) {
	f.Add([]byte("\xff\xfe\x1b\x00\x00\xd8"))
	f.Fuzz(func(t *testing.T, saved []byte) {
		decoded, _ := Decode(saved)
		if s := Printable(string(decoded)); !utf8.ValidString(s) || strings.ContainsFunc(s, unicode.IsControl) {
			t.Errorf("%q is not printable", s)
		}
	})
}

func TestOrdinaryWritingStaysAsTyped(t *testing.T) {
	for _, typed := range []string{"نامه\u200cای", "क्\u200dष", "👩\u200d⚖️", "תיק 7\u200f"} {
		if Printable(typed) != typed || Quote(typed) != `"`+typed+`"` {
			t.Errorf("%+q became %+q and %+q", typed, Printable(typed), Quote(typed))
		}
	}
	for hiding, want := range map[string]string{
		"a\u200cb": `a\u200cb`, "\u200dé": `\u200dé`, "é\u200d\u200d": "é\u200d" + `\u200d`, "é\u200b": `é\u200b`,
		"7\u200f": `7\u200f`, "תיק\u202e": `תיק\u202e`, "תיק\u2067": `תיק\u2067`,
	} {
		if Printable(hiding) != want || Quote(hiding) != `"`+want+`"` {
			t.Errorf("%+q became %+q and %+q", hiding, Printable(hiding), Quote(hiding))
		}
	}
	if got := Quote("\"\\\xff\n"); got != `"\"\\\xff\n"` {
		t.Errorf("got %s", got)
	}
}
