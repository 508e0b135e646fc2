package cli

import (
	"context"
	"fmt"
	"io"
	"strings"
	"testing"
)

type flagsCommand struct {
	Confirmation

	Listen   string
	Out      string   `once:""`
	Database string   `nopassword:""`
	CRL      []string `env:"TEST_CRL" name:"crl"`
	DryRun   bool
}

func (c *flagsCommand) Run(con *Console) error {
	_, err := fmt.Fprint(con.Out, c.Listen, c.CRL)
	return err
}

func TestNoValueIsLostInSilence(t *testing.T) {
	for _, c := range []struct{ args, variable, out, says string }{
		{"--listen a --crl x --crl y", "", "a[x y]", ""},
		{"--listen a --listen=a -y --yes", "", "a[]", ""},
		{"--listen a -y --listen=b", "", "b[]", "--listen is given 2 times, and only the last counts"},
		{"serve --listen=a=1 --listen a=2", "", "a=2[]", "--listen is given 2 times"},
		{"--dry-run --dry-run=false", "", "[]", "--dry-run is given 2 times"},
		{"--out a --out a", "", "[]", ""},
		{"--out a --out b", "", "", "--out is given 2 times, and takes one value"},
		{"--crl x --crl=", "", "[x]", "--crl is given an empty value"},
		{"--listen=", "", "[]", "--listen is given an empty value"},
		{"--crl x", "y", "[x]", "--crl replaces the list in TEST_CRL"},
		{"--listen a", "y", "a[y]", ""},
		{"--database postgres://u:Sekret@h/d", "", "", "--database holds a password"},
		{"--database postgres://u:Sek/ret@h/d", "", "", "--database holds a password"},
		{"--database=postgres://h/d?password=Sekret --database b", "", "", "--database holds a password"},
		{"--database postgres://u:1/Sekret@h/d", "", "", "--database holds a password"},
		{"--database postgres://h:5432/d?user=a@b", "", "[]", ""},
		{"postgres://u:Sekret@h/d", "", "", "unexpected argument postgres://…"},
	} {
		t.Setenv("TEST_CRL", c.variable)
		var grammar struct {
			Serve flagsCommand `cmd:"" default:"withargs"`
		}
		var out, said strings.Builder
		if err := run(t.Context(), NewParser("test", "", &grammar), strings.Fields(c.args), &Console{Out: &out, Err: &said}); err != nil {
			said.WriteString(err.Error())
		}
		if got := said.String(); out.String() != c.out || !strings.Contains(got, c.says) || (got == "") != (c.says == "") || strings.Contains(got, "Sek") {
			t.Errorf("%s: printed %q and said %q, want %q and %q", c.args, &out, got, c.out, c.says)
		}
	}
}

type settingsCommand struct {
	Database string `env:"AEE_DATABASE" default:"a.db"`
}

func (settingsCommand) Run() error { return nil }

func TestAnyCommandNamesAVariableThatMisleads(t *testing.T) {
	t.Setenv("AEE_DATABASE_URL", "Sekret")
	t.Setenv("AEE_DATABASE", "")
	var said strings.Builder
	var grammar struct {
		Migrate settingsCommand `cmd:""`
	}
	err := run(t.Context(), NewParser("test", "", &grammar), []string{"migrate"}, &Console{Err: &said})
	if want := "warning: the variable AEE_DATABASE is empty, so the default of a.db does not apply\n" +
		"warning: the variable AEE_DATABASE_URL is not read; did you mean AEE_DATABASE?\n"; err != nil || said.String() != want {
		t.Errorf("%v: %s", err, &said)
	}
}

func TestOnlyYesConfirms(t *testing.T) {
	for answer, want := range map[string]bool{"y\n": true, "YES\r\n": true, "\n": false, "": false, "no\n": false, "yesterday\n": false} {
		if err := ask(t.Context(), &Console{In: strings.NewReader(answer), Err: io.Discard}, "Go on?"); (err == nil) != want {
			t.Errorf("%q: got %v", answer, err)
		}
	}
	silent, _ := io.Pipe()
	defer silent.Close()
	interrupted, interrupt := context.WithCancel(t.Context())
	interrupt()
	if ask(interrupted, &Console{In: silent, Err: io.Discard}, "Go on?") == nil {
		t.Error("an interrupt confirmed")
	}
}
