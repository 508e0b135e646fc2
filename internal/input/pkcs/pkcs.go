// Package pkcs opens PKCS#12, encrypted PKCS#8 and OpenSSL's older encrypted
// PEM. It uses no terminal and starts no program, so a unit can link it.
package pkcs

import (
	"encoding/pem"
	"slices"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/passfile"
)

// Passphrases calls try until its error is not [passfile.ErrWrong], or it has no more to offer.
type Passphrases func(try func(passphrase string) error) error

// Read is the [keyfile.Reader] that decrypts with the passphrase file alone.
func Read(path string) ([]byte, error) {
	return keyfile.Parse(keyfile.Plain, path, func(data []byte) ([]byte, error) { return Open(data, passfile.Try) })
}

// Open returns a file's content as plain PEM, or unchanged if nothing in it is encrypted.
func Open(data []byte, passphrases Passphrases) (plain []byte, err error) {
	blocks, _ := keyfile.Blocks(data) // what is not PEM or DER is for its own parser to judge
	if !slices.ContainsFunc(blocks, keyfile.IsEncrypted) {
		return data, nil
	}
	for _, block := range blocks {
		inside := []*pem.Block{block}
		if keyfile.IsEncrypted(block) {
			if inside, err = openBlock(block, passphrases); err != nil {
				return nil, err
			}
		}
		for _, b := range inside {
			plain = append(plain, pem.EncodeToMemory(b)...)
		}
	}
	return plain, nil
}
