package main

// R is 2^35 times p, so Montgomery's reduction leaves less than 2p of any sum of
// products below 2^35·p². The largest here, in mul2, is below 16p².

func (g *ifma) loadModulus() {
	for i := range 8 {
		g.op("VPBROADCASTQ %s, Z%d", g.constant(limb(p, 52, i)), 16+i)
	}
	g.op("VPBROADCASTQ %s, Z29", g.constant(negInverse(52)))
}

// multiplyAdd adds the product of two registers to a column of the sum and the next.
func (g *ifma) multiplyAdd(a, b, column int) {
	g.op("VPMADD52LUQ Z%d, Z%d, Z%d", a, b, column)
	g.op("VPMADD52HUQ Z%d, Z%d, Z%d", a, b, column+1)
}

// row adds a times limb i of b to the sum.
func (g *ifma) row(a, b operand, i int) {
	g.read(b, i, 25)
	for j := range 8 {
		g.read(a, j, 24)
		g.multiplyAdd(24, 25, i+j)
	}
}

// cancel clears limb i of the sum with a multiple of p. The carry out of that limb
// is its value rounded up, which need not wait for the quotient.
func (g *ifma) cancel(i int) {
	g.zero(26, 1)
	g.op("VPMADD52LUQ Z29, Z%d, Z26", i)
	g.op("VPADDQ Z28, Z%d, Z27", i)
	g.op("VPSRLQ $52, Z27, Z27")
	g.op("VPMADD52HUQ Z16, Z26, Z27")
	for j := 1; j < 8; j++ {
		g.multiplyAdd(16+j, 26, i+j)
	}
	g.op("VPADDQ Z27, Z%d, Z%d", i+1, i+1)
}

// montgomery sets the result to (sum + a₁·b₁ + a₂·b₂ + …)/R. The rows run ahead
// of the cancelling, to give the processor work while it waits for a quotient.
func (g *ifma) montgomery(result operand, factors ...[2]operand) {
	const ahead = 2
	for i := range 8 + ahead {
		for n := 0; n < len(factors) && i < 8; n++ {
			g.row(factors[n][0], factors[n][1], i)
		}
		if i >= ahead {
			g.cancel(i - ahead)
		}
	}
	g.carry(8)
	g.write(result, 8)
}

func (g *ifma) product(result, a, b operand) {
	g.zero(0, 16)
	g.montgomery(result, [2]operand{a, b})
}

func (g *ifma) mulAdd() {
	g.loadModulus()
	g.zero(0, 16)
	g.montgomery(z, [2]operand{x, y}, [2]operand{v, w})
}

func (g *ifma) sqr() {
	g.zero(0, 16)
	for i := range 8 {
		g.read(x, i, 16+i)
	}
	for i := range 8 {
		for j := i + 1; j < 8; j++ {
			g.multiplyAdd(16+i, 16+j, i+j)
		}
	}
	for column := 1; column < 15; column++ {
		g.op("VPADDQ Z%d, Z%d, Z%d", column, column, column)
	}
	for i := range 8 {
		g.multiplyAdd(16+i, 16+i, 2*i)
	}
	g.loadModulus()
	g.montgomery(z)
}

// mul2 takes three products and two reductions: with s = (x0 + x1)·y0, the result
// is s − x1·(y0 + y1) and s + x0·(y1 − y0).
func (g *ifma) mul2() {
	x0, x1, y0, y1 := x, x.next(), y, y.next()
	a, b, c, s := temporary(0), temporary(1), temporary(2), temporary(3)
	g.unreduced(a, term{1, x0}, term{1, x1})
	g.unreduced(b, term{-1, y0}, term{-1, y1})
	g.unreduced(c, term{1, y1}, term{-1, y0})
	g.loadModulus()
	g.zero(0, 16)
	for i := range 8 {
		g.row(y0, a, i)
	}
	g.write(s, 0)
	g.write(s.next(), 8)
	g.montgomery(a, [2]operand{x0, c}) // not yet into z, which may be x
	for column := range 16 {
		g.read(s, column, column)
	}
	g.montgomery(z, [2]operand{x1, b})
	for i := range 8 {
		g.read(a, i, i)
	}
	g.write(z.next(), 0)
}

// sqr2 computes (x0 + x1)·(x0 − x1) and 2·x0·x1.
func (g *ifma) sqr2() {
	x0, x1 := x, x.next()
	twice, sum, difference := temporary(0), temporary(1), temporary(2)
	g.unreduced(twice, term{2, x0})
	g.unreduced(sum, term{1, x0}, term{1, x1})
	g.unreduced(difference, term{1, x0}, term{-1, x1})
	g.loadModulus()
	g.product(z.next(), x1, twice)
	g.product(z, sum, difference)
}

func (g *ifma) scale2() {
	factor := operand{base: y.base, shared: true}
	g.loadModulus()
	g.product(z, x, factor)
	g.product(z.next(), x, factor.next())
}
