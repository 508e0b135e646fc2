package cli

import (
	"errors"
	"io"
	"strings"
	"testing"

	"google.golang.org/protobuf/types/known/apipb"
)

func TestPrintKeepsTextInert(t *testing.T) {
	columns := []Column[*apipb.Method]{
		{Name: "name", Value: (*apipb.Method).GetName},
		{Name: "request_type_url", Value: (*apipb.Method).GetRequestTypeUrl},
	}
	rows := []*apipb.Method{{Name: "=1+1", RequestTypeUrl: "a,\"b\""}, {Name: "\x1b[2J\t\u202e"}}
	for format, want := range map[Format][]string{
		Table: {"NAME ", " REQUEST_TYPE_URL\n=1+1 ", `\x1b[2J\t\u202e`},
		CSV:   {"name,request_type_url\n'=1+1,\"a,\"\"b\"\"\"\n"},
		JSON:  {"[\n  {\n    \"name\": \"=1+1\",\n    \"request_type_url\"", `"\u001b[2J\t\u202e"`, "}\n]\n"},
	} {
		var out strings.Builder
		if err := Print(&out, format, columns, Rows(rows)); err != nil {
			t.Fatal(err)
		}
		for _, part := range want {
			if !strings.Contains(out.String(), part) {
				t.Errorf("%s lacks %q:\n%s", format, part, &out)
			}
		}
	}
}

func TestPrintFollowsPagesAndDoesNotHideAFailure(t *testing.T) {
	columns := []Column[string]{{Name: "token", Value: func(s string) string { return s }}}
	for _, c := range []struct {
		format       Format
		pages, fails int
		want         string
	}{
		{CSV, 3, -1, "token\n0\n1\n2\n"},
		{CSV, 3, 2, "token\n0\n1\n"},
		{JSON, 3, 1, "[\n  \"0\""},
		{Table, 3, 0, ""},
		{CSV, 0, -1, "token\n"},
		{JSON, 0, -1, "[]\n"},
	} {
		var out strings.Builder
		err := Print(&out, c.format, columns, Pages(func(token string) ([]string, string, error) {
			row := []string{string(rune('0' + len(token)))}
			switch len(token) {
			case c.fails:
				return nil, "", io.ErrUnexpectedEOF
			case c.pages:
				return nil, "", nil
			default:
				return row, token + ".", nil
			}
		}))
		if out.String() != c.want || errors.Is(err, io.ErrUnexpectedEOF) != (c.fails >= 0) {
			t.Errorf("%+v: %q, %v", c, &out, err)
		}
	}
}
