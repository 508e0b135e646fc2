//go:build purego || !(amd64 || arm.6)

package lanes

import "github.com/consensys/gnark-crypto/ecc/bls12-381/fp"

// Assembly is empty, for there is none. These kernels are no faster than
// gnark-crypto, and let any machine test the code above them.
const Assembly = ""

func mul(z, x, y *element) { (*fp.Element)(z).Mul((*fp.Element)(x), (*fp.Element)(y)) }
func add(z, x, y *element) { (*fp.Element)(z).Add((*fp.Element)(x), (*fp.Element)(y)) }
func sub(z, x, y *element) { (*fp.Element)(z).Sub((*fp.Element)(x), (*fp.Element)(y)) }
