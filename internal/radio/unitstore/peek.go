package unitstore

import "errors"

// Peek decodes the keys or the hellos of a store, without its lock.
// An encrypted file gives ErrKey.
func Peek(data []byte) (Keys, []Hello, error) {
	keys, _, err := decode[Keys](keysFile, data, nil)
	if !errors.Is(err, ErrDamaged) {
		return keys, nil, err
	}
	hellos, _, err := decode[[]Hello](hellosFile, data, nil)
	return Keys{}, hellos, err
}

// PeekUsed decodes a store's record of used slots, if data is that and is plain.
func PeekUsed(data []byte) (Used, bool) {
	used, _, err := decode[Used](usedFile, data, nil)
	return used, err == nil && (used.Last != 0 || used.Announced != Span{})
}
