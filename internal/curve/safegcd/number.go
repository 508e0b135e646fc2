package safegcd

import "math/bits"

const (
	limbBits = bits.UintSize - 2
	limbMask = 1<<limbBits - 1
	top      = 384 / limbBits

	negInverse = 0x09f3fffcfffcfffd & limbMask // −1/p
)

// A number has limbs two bits shorter than a word, lowest first. The top one has the sign.
type number [top + 1]int

var modulus = cut(Integer{
	0xb9feffffffffaaab, 0x1eabfffeb153ffff, 0x6730d2a0f6b0f624,
	0x64774b84f38512bf, 0x4b1ba7b6434bacd7, 0x1a0111ea397fe69a,
})

func cut(x Integer) (n number) {
	for i := range n {
		word, shift := i*limbBits/64, i*limbBits%64
		limb := x[word] >> shift
		if word+1 < len(x) {
			limb |= x[word+1] << (64 - shift)
		}
		n[i] = int(limb & limbMask)
	}
	return n
}

// join undoes cut.
func (n *number) join() (x Integer) {
	for i, limb := range n {
		word, shift := i*limbBits/64, i*limbBits%64
		x[word] |= uint64(limb) << shift
		if word+1 < len(x) {
			x[word+1] |= uint64(limb) >> (64 - shift)
		}
	}
	return x
}

// sign returns −1 for a negative value, and otherwise 0.
func sign(v int) int { return v >> (bits.UintSize - 1) }

// negateIf takes a condition of −1 or 0.
func negateIf(v, condition int) int { return v ^ condition - condition }

// combine sets n to (a·x + b·y)/2^limbBits, which must be exact.
func (n *number) combine(a int, x *number, b int, y *number) {
	var sum wide
	sum = sum.plus(a, x[0]).plus(b, y[0]).shift()
	for i := 1; i < top; i++ {
		sum = sum.plus(a, x[i]).plus(b, y[i])
		n[i-1], sum = sum.word()&limbMask, sum.shift()
	}
	sum = sum.plusSigned(a, x[top]).plusSigned(b, y[top])
	n[top-1], n[top] = sum.word()&limbMask, sum.shift().word()
}

// combineModular first adds the multiple of p that makes the division exact.
func (n *number) combineModular(a int, x *number, b int, y *number) {
	k := (a*x[0] + b*y[0]) * negInverse << 2 >> 2
	var sum wide
	sum = sum.plus(a, x[0]).plus(b, y[0]).plus(k, modulus[0]).shift()
	for i := 1; i < top; i++ {
		sum = sum.plus(a, x[i]).plus(b, y[i]).plus(k, modulus[i])
		n[i-1], sum = sum.word()&limbMask, sum.shift()
	}
	sum = sum.plusSigned(a, x[top]).plusSigned(b, y[top]).plus(k, modulus[top])
	n[top-1], n[top] = sum.word()&limbMask, sum.shift().word()
}

// addModulus adds k·p, and carries. Any limb may be negative before.
func (n *number) addModulus(k int) {
	var sum wide
	for i := range n {
		sum = sum.shift().plus(k, modulus[i]).plus(n[i], 1)
		n[i] = sum.word() & limbMask
	}
	n[top] = sum.word()
}
