package consttime

import "crypto/subtle"

// A table holds base^(j·2^(width·i)) in row i, for j from 1 to rowSize. A power
// is then one entry of each row, or its inverse, and takes no squaring.
const (
	width   = 5
	rowSize = 1 << (width - 1)
	rows    = (8*ScalarSize + width - 1) / width
)

// A digit is a value from −rowSize to rowSize. negative is 0 or 1.
type digit struct{ size, negative int }

func (d digit) is(size int) int { return subtle.ConstantTimeEq(int32(d.size), int32(size)) }

// recode returns a scalar in base 2^width, lowest first. The top bit of a scalar is
// clear, so the last carry fits.
func recode(b [ScalarSize]byte) (out [rows]digit) {
	carry := 0
	for i := range out {
		v := carry
		for j := range min(width, 8*ScalarSize-width*i) {
			bit := width*i + j
			v += int(b[ScalarSize-1-bit/8]>>(bit%8)&1) << j
		}
		carry = (v + rowSize - 1) >> width
		out[i] = digit{subtle.ConstantTimeSelect(carry, 2*rowSize-v, v), carry}
	}
	return out
}
