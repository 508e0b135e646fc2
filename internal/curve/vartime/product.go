package vartime

import (
	"slices"
	"sync"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
)

// A Power is one factor of a product.
type Power struct {
	base    G1
	table   *table
	k       Scalar
	inverse bool
}

// Exp stands for p^k.
func (p G1) Exp(k Scalar) Power { return Power{base: p, k: k} }

// Exp stands for b^k.
func (b *Base) Exp(k Scalar) Power { return Power{base: b.G1, table: b.table.Load(), k: k} }

// Inv stands for the inverse of p.
func (p Power) Inv() Power { p.inverse = !p.inverse; return p }

// Product returns the product of the powers, on the [Reference] path.
func Product(powers ...Power) G1 { return Reference.Product(powers...) }

// Product returns the product of the powers.
func (path Path) Product(powers ...Power) G1 {
	b := path.NewBatch()
	b.Set(&b.single, powers...)
	b.compute()
	defer b.release()
	return b.single
}

// A Batch computes several products, faster than one at a time.
type Batch struct {
	path    Path
	factors []factor // of all products, one after another
	single  G1

	// On the Reference path.
	products []product
	points   []curve.G1Affine // the factors' values
	rest     interleaving
	adder    adder

	inLanes laneBatch
}

type product struct {
	result       *G1
	start, count int         // its part of the batch's factors
	partial      curve.G1Jac // the powers without a table, and in the end all
	before       fp.Element  // the product of the earlier partials' Z
}

var batches = sync.Pool{New: func() any { return new(Batch) }}

// NewBatch returns an empty batch on the [Reference] path.
func NewBatch() *Batch { return Reference.NewBatch() }

// NewBatch returns an empty batch.
func (path Path) NewBatch() *Batch {
	b := batches.Get().(*Batch)
	b.path = path
	return b
}

// Set has [Batch.Run] set result to the product of the powers.
func (b *Batch) Set(result *G1, powers ...Power) {
	start := len(b.factors)
	b.rest = b.rest[:0]
	for i := range powers {
		switch power := &powers[i]; {
		case power.table.serves(power.k):
			b.factors = power.table.appendFactors(b.factors, power)
		case b.path == Lanes:
			b.inLanes.addPower(power)
		default:
			b.rest.add(power)
		}
	}
	if b.path == Lanes {
		b.inLanes.endProduct(result, b.factors[start:])
		return
	}
	b.products = append(b.products, product{result: result, start: start, count: len(b.factors) - start, partial: b.rest.product()})
}

// Run computes the products. The batch cannot be used again.
func (b *Batch) Run() {
	b.compute()
	b.release()
}

func (b *Batch) release() {
	clear(b.factors) // or they would keep dropped tables alive
	b.products, b.factors = b.products[:0], b.factors[:0]
	batches.Put(b)
}

// minRound is the number of additions from which sharing an inversion beats
// Jacobian coordinates.
const minRound = 14

func (b *Batch) compute() {
	if b.path == Lanes {
		b.inLanes.compute()
		return
	}
	b.fetch()
	for b.pairs() >= minRound {
		b.halve()
	}
	for i := range b.products {
		p := &b.products[i]
		for j := range p.count {
			p.partial.AddMixed(&b.points[p.start+j])
		}
	}
	b.normalise()
}

// fetch copies in a loop that does nothing else, so that the cache misses overlap.
func (b *Batch) fetch() {
	points := slices.Grow(b.points[:0], len(b.factors))[:len(b.factors)]
	for i, f := range b.factors {
		points[i].X[0], points[i].Y[0], points[i].Y[5] = f.Point.X[0], f.Point.Y[0], f.Point.Y[5]
	}
	for i, f := range b.factors {
		points[i] = *f.Point
	}
	for i, f := range b.factors {
		if f.Negative {
			points[i].Y.Neg(&points[i].Y)
		}
	}
	b.points = points
}

func (b *Batch) pairs() (n int) {
	for i := range b.products {
		n += b.products[i].count / 2
	}
	return n
}

// halve multiplies the points of each product in pairs.
func (b *Batch) halve() {
	for i := range b.products {
		p := &b.products[i]
		points, half := b.points[p.start:], p.count/2
		p.count -= half
		for j := range half {
			b.adder.add(&points[j], &points[p.count+j])
		}
	}
	b.adder.flush()
}

// normalise writes the results in affine form, with one inversion for all.
func (b *Batch) normalise() {
	inverse := fp.One()
	for i := range b.products {
		if p := &b.products[i]; !p.partial.Z.IsZero() {
			p.before = inverse
			inverse.Mul(&inverse, &p.partial.Z)
		}
	}
	inverse.Inverse(&inverse)
	for i := len(b.products) - 1; i >= 0; i-- {
		p := &b.products[i]
		*p.result = G1{}
		if p.partial.Z.IsZero() {
			continue
		}
		var z, zz fp.Element
		z.Mul(&inverse, &p.before)
		inverse.Mul(&inverse, &p.partial.Z)
		p.result.v.X.Mul(&p.partial.X, zz.Square(&z))
		p.result.v.Y.Mul(&p.partial.Y, z.Mul(&z, &zz))
	}
}
