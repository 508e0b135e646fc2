// Package secret reads keys as offices hold them, and writes them encrypted: in
// age files, PKCS#12 and encrypted PKCS#8. Nothing decrypted reaches a disk.
//
// What opens a file comes from the terminal or from the files that
// [PassphraseVariable] and [IdentityVariable] name, and never from a flag, which
// every user of a machine can read. The package starts age's plug-ins, so
// on-board code and the judge do not link it.
package secret

import (
	"crypto/sha256"
	"crypto/tls"
	"slices"
	"sync"

	"github.com/aee-v2x/aee/internal/input/keyfile"
	"github.com/aee-v2x/aee/internal/input/pkcs"
)

// Read is the [keyfile.Reader] that decrypts. An age file gives what was
// encrypted, PKCS#12 and encrypted PKCS#8 give PEM, and any other file itself.
func Read(path string) ([]byte, error) {
	return keyfile.Parse(keyfile.Plain, path, source{path: path, mayAsk: true}.open)
}

// Load reads a file with [Read], and parses it.
func Load[T any](path string, parse func([]byte) (T, error)) (T, error) {
	return keyfile.Parse(Read, path, parse)
}

// KeyPair reads a client's certificate chain and its key. With no keyFile, the key is in certFile.
func KeyPair(certFile, keyFile string) (tls.Certificate, error) {
	chain, key, err := keyfile.Pair(Read, certFile, keyFile)
	if err != nil {
		return tls.Certificate{}, err
	}
	return tls.Certificate{Certificate: keyfile.DER(chain), PrivateKey: key, Leaf: chain[0]}, nil
}

// IsEncrypted reports whether [Read] has anything to open in a file's content.
func IsEncrypted(data []byte) bool {
	blocks, _ := keyfile.Blocks(data)
	return isAge(data) || slices.ContainsFunc(blocks, keyfile.IsEncrypted)
}

// A Cache reads files that a running service reads again and again. It decrypts
// a file only when it has changed, and asks at the terminal only the first time.
// The zero value is ready to use.
type Cache struct {
	mu     sync.Mutex
	opened map[string]opened
}

type opened struct {
	digest [sha256.Size]byte
	plain  []byte
}

// Read is [Read] through the cache.
func (c *Cache) Read(path string) ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return keyfile.Parse(keyfile.Plain, path, func(data []byte) ([]byte, error) {
		last, again := c.opened[path]
		digest := sha256.Sum256(data)
		if again && last.digest == digest {
			return last.plain, nil
		}
		plain, err := source{path: path, mayAsk: !again}.open(data)
		if err != nil {
			return nil, err
		}
		if c.opened == nil {
			c.opened = make(map[string]opened)
		}
		c.opened[path] = opened{digest, plain}
		return plain, nil
	})
}

// A source is a file that is being opened.
type source struct {
	path   string
	mayAsk bool // whether someone may be waiting at the terminal
}

func (s source) open(data []byte) (_ []byte, err error) {
	if isAge(data) {
		if data, err = s.openAge(data); err != nil {
			return nil, err
		}
	}
	return pkcs.Open(data, s.withPassphrase)
}
