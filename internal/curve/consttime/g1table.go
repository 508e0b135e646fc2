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
	invertAll(z)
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

func (t *G1Table) times(p G1, k Scalar) [G1Size]byte {
	for i, d := range recode(k.Bytes()) {
		var entry Affine
		for j := range t[i] {
			hit := d.is(j + 1)
			entry.x.CMov(&entry.x, &t[i][j].x, hit)
			entry.y.CMov(&entry.y, &t[i][j].y, hit)
		}
		negateIf(&entry.y, d.negative)

		sum := p
		sum.addAffine(&entry)
		p.set(&sum, 1-d.is(0))
	}
	return p.Bytes()
}
