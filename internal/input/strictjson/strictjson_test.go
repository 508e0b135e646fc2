package strictjson

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"
)

type inner struct {
	Bytes []byte `json:"bytes"`
}

type outer struct {
	Kind  string  `json:"kind"`
	Count uint8   `json:"count,omitzero"`
	Flag  bool    `json:"flag,omitzero"`
	List  []inner `json:"list,omitzero"`
	Inner *inner  `json:"inner,omitzero"`
}

const full = `{"kind":"k","count":255,"flag":true,"list":[{"bytes":"AQ==","x":{"y":[null]}}],"inner":{"bytes":""},"z":1}`

func TestDecode(t *testing.T) {
	got, unknown, err := Decode[outer]([]byte(full))
	if err != nil {
		t.Fatal(err)
	}
	if want := (&outer{"k", 255, true, []inner{{[]byte{1}}}, &inner{[]byte{}}}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if want := []string{"list[0].x", "z"}; !slices.Equal(unknown, want) {
		t.Errorf("unknown members %q, want %q", unknown, want)
	}
}

func TestPaddingIsNoToken(t *testing.T) {
	padding := strings.Repeat(" ", maxToken+maxToken/4)
	if _, _, err := Decode[outer]([]byte(padding + `{"kind":` + padding + `"k"}` + padding)); err != nil {
		t.Error(err)
	}
}

func TestRefusals(t *testing.T) {
	for _, tt := range []struct{ in, want string }{
		{``, "ends early"},
		{`{"kind":"k"`, "ends early"},
		{`{"kind":"k",}`, "not JSON"},
		{`[]`, "must be an object"},
		{`{}`, `"kind" is missing`},
		{`{"Kind":"k"}`, `"kind" is missing`},
		{`{"kind":null}`, "must be a string, not null"},
		{`{"kind":"k","inner":null}`, "must be an object, not null"},
		{`{"kind":"k","kind":"k"}`, "twice"},
		{`{"kind":"k","KIND":"k"}`, "twice"},
		{`{"kind":"k","\u212aind":"k"}`, "twice"}, // the Kelvin sign folds to k
		{`{"kind":"k","x":[{"a":1,"A":2}]}`, `"x[0].A" appears twice`},
		{`{"kind":"k"}{}`, "follows"},
		{`{"kind":"k"}]`, "follows"},
		{"{\"kind\":\"\xff\"}", "UTF-8"},
		{`{"kind":"k","count":256}`, "whole number"},
		{`{"kind":"k","count":-1}`, "whole number"},
		{`{"kind":"k","count":1.5}`, "whole number"},
		{`{"kind":"k","count":"1"}`, "must be a number"},
		{`{"kind":"k","inner":{"bytes":[1]}}`, "must be a string"},
		{`{"kind":"k","inner":{"bytes":"AR=="}}`, "base64"},
		{`{"kind":"k","inner":{"bytes":"AQ\n=="}}`, "base64"},
		{`{"x":` + strings.Repeat("[", 5<<20), "nested"},
		{`{"kind":"` + strings.Repeat("x", 2*maxToken), "longer than"},
		{`{"x":[` + strings.Repeat("0,", maxValues), "values"},
	} {
		if _, _, err := Decode[outer]([]byte(tt.in)); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%.60s: got %v, want an error with %q", tt.in, err, tt.want)
		}
	}
}

// FuzzDecode checks that whatever is accepted means the same to encoding/json.
func FuzzDecode(f *testing.F) {
	f.Add([]byte(full))
	f.Add([]byte(`{"kind":"k","count":1}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		got, unknown, err := Decode[outer](data)
		if err != nil {
			return
		}
		if !json.Valid(data) {
			t.Fatal("accepted invalid JSON")
		}
		if len(unknown) > 0 {
			return
		}
		var want outer
		if err := json.Unmarshal(data, &want); err != nil {
			t.Fatal(err)
		}
		if len(want.List) == 0 {
			want.List = nil
		}
		if !reflect.DeepEqual(*got, want) {
			t.Fatalf("got %+v, encoding/json has %+v", *got, want)
		}
	})
}
