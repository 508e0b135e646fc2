package main

import (
	"math/big"
	"strings"
)

// A term is a small multiple of an element.
type term struct {
	k int
	operand
}

// sum adds terms, limb by limb and with no carries, into eight registers.
func (g *ifma) sum(first int, terms []term) {
	for i := range 8 {
		for n, t := range terms {
			multiple, r := g.multiple(max(t.k, -t.k), t.operand, i), first+i
			switch {
			case n == 0 && t.k > 0:
				g.op("VMOVDQU64 %s, Z%d", multiple, r)
			case t.k > 0:
				g.op("VPADDQ %s, Z%d, Z%d", multiple, r, r)
			default:
				if n == 0 {
					g.zero(r, 1)
				}
				g.op("VPSUBQ %s, Z%d, Z%d", multiple, r, r)
			}
		}
	}
}

// multiple returns where k times limb i of o is to be found.
func (g *ifma) multiple(k int, o operand, i int) string {
	if k == 1 {
		return o.limb(i)
	}
	g.read(o, i, 24)
	if k == 2 {
		g.op("VPADDQ Z24, Z24, Z25")
	} else {
		g.op("VPMULLQ.BCST %s, Z24, Z25", g.constant(uint64(k)))
	}
	return "Z25"
}

// unreduced sets the result to a sum that is to be a factor. A multiple of p keeps it positive.
func (g *ifma) unreduced(result operand, terms ...term) {
	g.sum(0, terms)
	var subtracted int64
	for _, t := range terms {
		subtracted += int64(max(0, -t.k))
	}
	if subtracted > 0 {
		offset := new(big.Int).Mul(p, big.NewInt(2*subtracted))
		for i := range 8 {
			g.op("VPADDQ.BCST %s, Z%d, Z%d", g.constant(limb(offset, 52, i)), i, i)
		}
	}
	g.carry(0)
	g.write(result, 0)
}

// linear sets the result, and the element after it, to sums whose coefficients
// total at most 16 in size. The top limb, less 64 for the pending carries and the
// rounding, gives a quotient that leaves a value from 0 to 1.001p.
func (g *ifma) linear(result operand, sums ...[]term) {
	const topLimb, precision = 7 * 52, 40
	for n, terms := range sums {
		first := 8 * n
		g.sum(first, terms)
		g.op("VPSUBQ.BCST %s, Z%d, Z26", g.constant(64), first+7)
		g.op("VPMULDQ.BCST %s, Z26, Z26", g.constant(reciprocal(topLimb+precision)))
		g.op("VPSRAQ $%d, Z26, Z26", precision)
		for i := range 8 {
			g.op("VPMULLQ.BCST %s, Z26, Z%d", g.constant(limb(p, 52, i)), 16+i)
			g.op("VPSUBQ Z%d, Z%d, Z%d", 16+i, first+i, first+i)
		}
		g.carry(first)
	}
	for n := range sums {
		g.write(result, 8*n)
		result = result.next()
	}
}

// combination writes the kernel z = k₁·x + k₂·y + …, for an element or an fp2.
func (g *ifma) combination(name, kind, formula string, k ...int) {
	var re, im []term
	for i, o := range []operand{x, y, v}[:len(k)] {
		re, im = append(re, term{k[i], o}), append(im, term{k[i], o.next()})
	}
	sums := [][]term{re}
	if kind == "fp2" {
		sums = append(sums, im)
	}
	parameters := strings.Join([]string{"z", "x", "y", "v"}[:1+len(k)], ", ") + " *" + kind
	g.kernel(name, parameters, "sets z to "+formula, 0, func() { g.linear(z, sums...) })
}
