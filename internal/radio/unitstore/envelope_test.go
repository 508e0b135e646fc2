package unitstore

import (
	"encoding/pem"
	"errors"
	"reflect"
	"testing"
)

var (
	key    = &[32]byte{1}
	hellos = []Hello{{Group: []byte{1}, Start: 2, Signature: []byte{3}}}
)

func sealed(t testing.TB, key *[32]byte) *pem.Block {
	data, err := encode(hellosFile, hellos, key)
	if err != nil {
		t.Fatal(err)
	}
	block, _ := pem.Decode(data)
	return block
}

func TestAnyChangedByteIsNoticed(t *testing.T) {
	for _, key := range []*[32]byte{nil, key} {
		block := sealed(t, key)
		for i := range block.Bytes {
			block.Bytes[i] ^= 1
			if _, _, err := decode[[]Hello](hellosFile, pem.EncodeToMemory(block), key); err == nil {
				t.Errorf("%s: byte %d went unnoticed", block.Type, i)
			}
			block.Bytes[i] ^= 1
		}
	}
	if _, _, err := decode[[]Hello](keysFile, pem.EncodeToMemory(sealed(t, key)), key); !errors.Is(err, ErrKey) {
		t.Errorf("one file stood in for another: %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(pem.EncodeToMemory(sealed(f, nil)))
	f.Add(pem.EncodeToMemory(sealed(f, key)))
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, _, err := decode[[]Hello](hellosFile, data, key); err == nil && !reflect.DeepEqual(got, hellos) {
			t.Errorf("read %v", got)
		}
	})
}
