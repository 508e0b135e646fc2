package text

import "testing"

func TestSpelling(t *testing.T) {
	for _, test := range []struct{ got, want string }{
		{Count(0, "round"), "0 rounds"},
		{Count(1, "round"), "1 round"},
		{Count(1, "entry"), "1 entry"},
		{Count(int64(21), "entry"), "21 entries"},
		{Count(2, "key"), "2 keys"},
		{GroupedHex([]byte{1, 2, 3, 4, 0xab}, 2), "0102 0304 ab"},
		{GroupedHex(nil, 4), ""},
	} {
		if test.got != test.want {
			t.Errorf("got %q, want %q", test.got, test.want)
		}
	}
}
