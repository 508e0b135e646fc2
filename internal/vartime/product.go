package vartime

import (
	"sync"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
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

// Product returns the product of the powers.
func Product(powers ...Power) G1 {
	b := NewBatch()
	defer b.Release()
	b.Add(powers...)
	return b.Products()[0]
}

// A Batch computes many products, faster than one at a time.
type Batch struct {
	factors  []curve.G1Affine // of all products, one after another
	spans    []span           // each product's part of factors
	products []G1
	adder    adder
}

type span struct{ start, count int }

var batches = sync.Pool{New: func() any { return new(Batch) }}

// NewBatch returns an empty batch, to be released after use.
func NewBatch() *Batch { return batches.Get().(*Batch) }

// Release gives the batch's memory, and its products, to the next user.
func (b *Batch) Release() {
	b.factors, b.spans, b.products = b.factors[:0], b.spans[:0], b.products[:0]
	batches.Put(b)
}

// Add appends the product of the powers.
func (b *Batch) Add(powers ...Power) {
	start := len(b.factors)
	var rest interleaving
	for i := range powers {
		if power := &powers[i]; power.table.serves(power.k) {
			b.factors = power.table.appendFactors(b.factors, power)
		} else {
			rest.add(power)
		}
	}
	if len(rest) > 0 {
		b.factors = append(b.factors, rest.product())
	}
	b.spans = append(b.spans, span{start, len(b.factors) - start})
}

// minRound is the number of additions from which sharing an inversion beats
// Jacobian coordinates.
const minRound = 10

// Products returns the products in the order of Add. Call it once.
func (b *Batch) Products() []G1 {
	for left := len(b.factors); left-len(b.spans) >= 2*minRound; {
		left -= b.halve()
	}
	for _, s := range b.spans {
		b.products = append(b.products, multiply(b.factors[s.start:][:s.count]))
	}
	return b.products
}

// halve multiplies the factors of each product in pairs, and counts the pairs.
func (b *Batch) halve() (pairs int) {
	for i := range b.spans {
		s := &b.spans[i]
		factors, half := b.factors[s.start:], s.count/2
		s.count -= half
		for j := range half {
			b.adder.add(&factors[j], &factors[s.count+j])
		}
		pairs += half
	}
	b.adder.flush()
	return pairs
}

func multiply(factors []curve.G1Affine) (p G1) {
	if len(factors) == 1 {
		return G1{factors[0]}
	}
	var product curve.G1Jac
	for i := range factors {
		product.AddMixed(&factors[i])
	}
	p.v.FromJacobian(&product)
	return p
}
