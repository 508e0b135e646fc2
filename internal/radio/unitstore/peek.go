package unitstore

import "errors"

// Peek decodes either file of a store, without its lock. An encrypted one gives ErrKey.
func Peek(data []byte) (Keys, []Hello, error) {
	keys, _, err := decode[Keys](keysFile, data, nil)
	if !errors.Is(err, ErrDamaged) {
		return keys, nil, err
	}
	hellos, _, err := decode[[]Hello](hellosFile, data, nil)
	return Keys{}, hellos, err
}
