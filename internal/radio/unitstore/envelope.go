package unitstore

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/json"
	"encoding/pem"
	"fmt"

	"github.com/aee-v2x/aee/internal/curve/hashinput"
	"github.com/aee-v2x/aee/internal/input/text"
)

// The PEM types of a store's files. The body is a version byte, then JSON
// followed by its SHA-256, or that JSON under AES-256-GCM.
const (
	PlainType     = "AEE ON-BOARD STORE"
	EncryptedType = "AEE ENCRYPTED ON-BOARD STORE"

	version = 1
)

func encode[T fileContent](name string, content T, key *[32]byte) ([]byte, error) {
	plain, err := json.Marshal(content)
	if err != nil {
		return nil, err
	}
	block := &pem.Block{Type: PlainType, Bytes: []byte{version}}
	if key == nil {
		sum := sha256.Sum256(plain)
		block.Bytes = append(append(block.Bytes, plain...), sum[:]...)
		return pem.EncodeToMemory(block), nil
	}
	aead, err := newAEAD(key)
	if err != nil {
		return nil, err
	}
	block.Type, block.Bytes = EncryptedType, aead.Seal(block.Bytes, nil, plain, context(name))
	return pem.EncodeToMemory(block), nil
}

func decode[T fileContent](name string, data []byte, key *[32]byte) (content T, encrypted bool, err error) {
	blocks, err := text.DecodePEM(data)
	if err != nil || len(blocks) != 1 || len(blocks[0].Bytes) == 0 {
		return content, false, ErrDamaged
	}
	kind, body := blocks[0].Type, blocks[0].Bytes
	var plain []byte
	switch {
	case kind != PlainType && kind != EncryptedType:
		err = ErrDamaged
	case body[0] != version:
		err = fmt.Errorf("the store has version %d, and this program reads version %d; upgrade it", body[0], version)
	case kind == PlainType:
		plain, err = checkSum(body[1:])
	default:
		plain, err = decrypt(name, body[1:], key)
	}
	// The decoder's own error could quote a secret.
	if err == nil && json.Unmarshal(plain, &content) != nil {
		err = ErrDamaged
	}
	return content, kind == EncryptedType, err
}

func checkSum(body []byte) ([]byte, error) {
	n := max(len(body)-sha256.Size, 0)
	if sum := sha256.Sum256(body[:n]); !bytes.Equal(sum[:], body[n:]) {
		return nil, ErrDamaged
	}
	return body[:n], nil
}

func decrypt(name string, body []byte, key *[32]byte) ([]byte, error) {
	if key == nil {
		return nil, ErrKey
	}
	aead, err := newAEAD(key)
	if err != nil {
		return nil, err
	}
	plain, err := aead.Open(nil, nil, body, context(name))
	if err != nil {
		return nil, fmt.Errorf("%w (or the file is damaged)", ErrKey)
	}
	return plain, nil
}

func newAEAD(key *[32]byte) (cipher.AEAD, error) {
	block, err := aes.NewCipher(key[:])
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// context keeps one file from standing in for another.
func context(name string) []byte { return hashinput.Frame("store", []byte{version}, []byte(name)) }
