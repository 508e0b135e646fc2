package consttime

import "github.com/cloudflare/circl/ecc/bls12381/ff"

// A G1Table raises one point to secret powers. Each look-up reads a whole row.
type G1Table [rows][rowSize]Affine

// NewG1Table returns the table of a point other than the identity.
func NewG1Table(base G1) *G1Table {
	t := new(G1Table)
	z := make([]ff.Fp, 0, rows*rowSize)
	step := base
	for i := range t {
		p := identity()
		for j := range t[i] {
			p.add(&step)
			t[i][j] = Affine{p.x, p.y}
			z = append(z, p.z)
		}
		step = p
		step.double()
	}
	invertAll(z, invert)
	for n := range z {
		entry := &t[n/rowSize][n%rowSize]
		entry.x.Mul(&entry.x, &z[n])
		entry.y.Mul(&entry.y, &z[n])
	}
	return t
}

// Exp returns the encoding of base^k.
func (t *G1Table) Exp(k Scalar) [G1Size]byte { return t.times(identity(), k) }

// MulExp returns the encoding of a · base^k.
func (t *G1Table) MulExp(a Affine, k Scalar) [G1Size]byte { return t.times(G1{a.x, a.y, one}, k) }

// times adds the entries of neighbouring rows in affine form, with one inversion
// for all, and only their sums by the complete formula. Of two such entries, one is
// 2 to 512 times the other, so they are never equal or opposite.
func (t *G1Table) times(p G1, k Scalar) [G1Size]byte {
	digits := recode(k.Bytes())
	var entries [rows]Affine
	for i, d := range digits {
		t.lookUp(&entries[i], i, d)
	}
	// This is invertAll, spelt out to stay off the heap.
	var runs, before [rows / 2]ff.Fp
	product := one
	for i := range runs {
		runs[i].Sub(&entries[2*i+1].x, &entries[2*i].x)
		before[i] = product
		product.Mul(&product, &runs[i])
	}
	inverse := invert(&product)
	for i := len(runs) - 1; i >= 0; i-- {
		var overRun ff.Fp
		overRun.Mul(&inverse, &before[i])
		inverse.Mul(&inverse, &runs[i])

		low, high := &entries[2*i], &entries[2*i+1]
		noLow, noHigh := digits[2*i].is(0), digits[2*i+1].is(0)
		both := addBySlope(low, high, &overRun)
		both.set(low, noHigh)
		both.set(high, noLow)

		sum := p
		sum.addAffine(&both)
		p.set(&sum, 1-noLow&noHigh)
	}
	return p.Bytes()
}

// lookUp finds the digit's entry. For the digit 0, that is the row's first.
func (t *G1Table) lookUp(entry *Affine, row int, d digit) {
	*entry = t[row][0]
	for j := 1; j < rowSize; j++ {
		hit := d.is(j + 1)
		entry.x.CMov(&entry.x, &t[row][j].x, hit)
		entry.y.CMov(&entry.y, &t[row][j].y, hit)
	}
	negateIf(&entry.y, d.negative)
}
