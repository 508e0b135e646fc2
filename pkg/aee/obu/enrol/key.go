package enrol

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
)

// busyKeys has the device keys that are signing, each with a channel that is
// closed when it has finished. A TPM takes one command at a time, and a
// handshake that was given up may still be inside one.
var busyKeys sync.Map // from a certificate's public key, as a string

// A serialKey is a device key whose calls never overlap, in all of this process.
type serialKey struct {
	crypto.Signer
	ctx context.Context // ends a wait for the key, but not a call
	id  string
}

func (d Device) serialKey(ctx context.Context) serialKey {
	return serialKey{d.Key, ctx, string(d.Chain[0].RawSubjectPublicKeyInfo)}
}

func (k serialKey) Sign(random io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	done := make(chan struct{})
	for {
		other, busy := busyKeys.LoadOrStore(k.id, done)
		if !busy {
			break
		}
		select {
		case <-other.(chan struct{}):
		case <-k.ctx.Done():
			return nil, fmt.Errorf("an earlier call to the key has not returned: %w", k.ctx.Err())
		}
	}
	defer close(done)
	defer busyKeys.Delete(k.id)
	return k.Signer.Sign(random, digest, options)
}

// A handshakeKey signs for TLS. It keeps its failure, which gRPC would pass on
// as text, and as if the network had failed.
type handshakeKey struct {
	serialKey
	failure atomic.Pointer[error]
}

var (
	errSilent = errors.New("it did not answer in time")
	errSalt   = errors.New("TLS 1.3 needs an RSA-PSS signature whose salt is as long as its hash; a key that cannot make one enrols by a request file, which a registrar relays")
)

func (k *handshakeKey) Sign(random io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	k.failure.Store(&errSilent) // until it does
	signature, err := k.serialKey.Sign(random, digest, options)
	switch public := k.Public().(type) {
	case *rsa.PublicKey:
		// A TPM chooses the salt itself, so its driver may refuse to be told a length.
		if err != nil && k.ctx.Err() == nil {
			signature, err = k.serialKey.Sign(random, digest, &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthAuto, Hash: options.HashFunc()})
		}
		if err == nil && rsa.VerifyPSS(public, options.HashFunc(), digest, signature, &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthEqualsHash}) != nil {
			err = errSalt
		}
	case *ecdsa.PublicKey:
		if err == nil && !ecdsa.VerifyASN1(public, digest, signature) {
			err = fmt.Errorf("its signature on a %s digest does not verify", options.HashFunc())
		}
	}
	k.failure.Store(&err)
	return signature, err
}

// failed returns why the key did not sign the last handshake, or nil.
func (k *handshakeKey) failed() error {
	if err := k.failure.Load(); err != nil && *err != nil {
		return fmt.Errorf("%w the TLS handshake: %w", ErrDeviceKey, *err)
	}
	return nil
}
