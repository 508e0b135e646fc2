// Package curve is the wing of BLS12-381 arithmetic.
//
//	consttime   for secrets, on circl's field
//	vartime     for verifying, on gnark-crypto or on lanes
//	lanes       the same results from assembly, for AVX-512 IFMA and 32-bit ARM
//	reference   keeps an event's verifying to gnark-crypto
//	safegcd     inversion, for consttime and lanes
//	sharing     the polynomials that divide an opener's key
//	hashinput   the layout of what is hashed
//
// It imports nothing else of the project, and consttime never imports vartime or lanes.
package curve
