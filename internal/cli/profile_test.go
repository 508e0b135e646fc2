package cli

import "testing"

func TestTheFirstReleasesProfileFillsInFlags(t *testing.T) {
	t.Setenv("AEE_CONFIG_DIR", "testdata/v1")
	for variable := range (Profile{}).variables() {
		t.Setenv(variable, "")
	}
	var flags struct {
		ProfileFlag
		IssuerClient
		Opener string `env:"AEE_OPENER"`
	}
	_, err := NewParser("aee", "", &flags, Profiles()).Parse([]string{"--profile=desk"})
	want := IssuerClient{"issuer.example.org:443", Trust{"/srv/dev/trust"}, Identity{"/srv/dev/staff/registrar.pem", "/srv/dev/staff/registrar.key"}}
	if err != nil || flags.IssuerClient != want || flags.Opener != "opener.example.org:443" {
		t.Errorf("got %+v, %v", flags, err)
	}
}
