package main

import (
	"fmt"
	"slices"
	"strings"
)

// ifma writes the field for AVX-512 IFMA. An element is eight vectors, one for each
// limb of 52 bits, and is held times R = 2^416. Every kernel takes and returns
// values below 2p, and its result may alias its arguments.
//
// Z0–Z15 hold a sum, Z16–Z23 p, Z28 2^52 − 1 and Z29 −1/p; Z24–Z27 are scratch.
// R8 points to the temporaries and R9 to the constants.
type ifma struct {
	*source
	constants []uint64
}

func generateIFMA() *source {
	g := &ifma{source: newSource("!purego")}

	g.kernel("mul", "z, x, y *element", "sets z to x·y", 0, func() { g.loadModulus(); g.product(z, x, y) })
	g.kernel("sqr", "z, x *element", "sets z to x²", 0, g.sqr)
	g.kernel("mulAdd", "z, x, y, v, w *element", "sets z to x·y + v·w", 0, g.mulAdd)
	g.combination("add", "element", "x + y", 1, 1)
	g.combination("sub", "element", "x − y", 1, -1)
	g.combination("neg", "element", "−x", -1)
	g.combination("subSub", "element", "x − y − v", 1, -1, -1)
	g.combination("subThrice", "element", "x − 3y", 1, -3)
	g.combination("times3", "element", "3x", 3)
	g.combination("times8", "element", "8x", 8)
	g.combination("times12", "element", "12x", 12)

	g.kernel("mul2", "z, x, y *fp2", "sets z to x·y", 5, g.mul2)
	g.kernel("sqr2", "z, x *fp2", "sets z to x²", 3, g.sqr2)
	g.kernel("scale2", "z *fp2, x *element, y *[2]shared", "sets z, which does not contain x, to x·y", 0, g.scale2)
	g.combination("add2", "fp2", "x + y", 1, 1)
	g.combination("sub2", "fp2", "x − y", 1, -1)
	g.combination("neg2", "fp2", "−x", -1)
	g.combination("subSub2", "fp2", "x − y − v", 1, -1, -1)
	g.combination("threePlusTwo2", "fp2", "3x + 2y", 3, 2)
	g.combination("threeLessTwo2", "fp2", "3x − 2y", 3, -2)
	g.kernel("addXi2", "z, x, y *fp2", "sets z to x + ξ·y", 0, func() {
		g.linear(z, []term{{1, x}, {1, y}, {-1, y.next()}}, []term{{1, x.next()}, {1, y}, {1, y.next()}})
	})

	g.kernel("blend", "z, x *element, lanes mask", "copies some lanes of x to z", 0, g.blend)
	g.kernel("exchange", "z, x *element, distance uint", "sets lane i of z to lane i XOR distance of x", 0, g.exchange)
	g.kernel("load", "z *element, values *pointers", "sets each lane of z to its value", 0, g.load)
	g.kernel("prefetch", "x *pointers", "starts to fetch the points whose first coordinates these are", 0, g.prefetch)

	g.line("")
	for i, v := range g.constants {
		g.line("DATA constants<>+%d(SB)/8, $%#x", 8*i, v)
	}
	g.line("GLOBL constants<>(SB), RODATA|NOPTR, $%d", 8*len(g.constants))
	return g.source
}

// An operand is an element in memory. A shared one has one word a limb, for all lanes.
type operand struct {
	base   string
	offset int
	shared bool
}

// A kernel's parameters, in order. Each is one word.
var z, x, y, v, w = operand{base: "AX"}, operand{base: "BX"}, operand{base: "CX"}, operand{base: "DX"}, operand{base: "SI"}

func temporary(i int) operand { return operand{base: "R8", offset: 512 * i} }

func (o operand) limbSize() int {
	if o.shared {
		return 8
	}
	return 64
}

func (o operand) limb(i int) string { return fmt.Sprintf("%d(%s)", o.offset+i*o.limbSize(), o.base) }

// next is the element after o: of one in Fp2, the imaginary part.
func (o operand) next() operand { o.offset += 8 * o.limbSize(); return o }

func (g *ifma) kernel(name, parameters, doc string, temporaries int, body func()) {
	g.declare(name, parameters, doc)
	names := strings.Split(parameters, ", ")
	if temporaries == 0 {
		g.line("\nTEXT ·%s(SB), NOSPLIT, $0-%d", name, 8*len(names))
	} else {
		g.line("\nTEXT ·%s(SB), 0, $%d-%d", name, 512*temporaries+64, 8*len(names))
		g.op("LEAQ 63(SP), R8")
		g.op("ANDQ $-64, R8")
	}
	for i, parameter := range []operand{z, x, y, v, w}[:len(names)] {
		g.op("MOVQ %s+%d(FP), %s", strings.Fields(names[i])[0], 8*i, parameter.base)
	}
	g.op("LEAQ constants<>(SB), R9")
	g.op("VPBROADCASTQ %s, Z28", g.constant(1<<52-1))
	body()
	g.op("VZEROUPPER")
	g.op("RET")
}

// constant returns the address of a word.
func (g *ifma) constant(word uint64) string {
	if !slices.Contains(g.constants, word) {
		g.constants = append(g.constants, word)
	}
	return fmt.Sprintf("%d(R9)", 8*slices.Index(g.constants, word))
}

func (g *ifma) read(o operand, i, register int) {
	if o.shared {
		g.op("VPBROADCASTQ %s, Z%d", o.limb(i), register)
	} else {
		g.op("VMOVDQU64 %s, Z%d", o.limb(i), register)
	}
}

// write stores eight registers, from the first on.
func (g *ifma) write(o operand, first int) {
	for i := range 8 {
		g.op("VMOVDQU64 Z%d, %s", first+i, o.limb(i))
	}
}

func (g *ifma) zero(first, count int) {
	for r := first; r < first+count; r++ {
		g.op("VPXORQ Z%d, Z%d, Z%d", r, r, r)
	}
}

// carry brings eight signed limbs, whose value is not negative, to 52 bits each.
func (g *ifma) carry(first int) {
	for r := first; r < first+7; r++ {
		g.op("VPSRAQ $52, Z%d, Z24", r)
		g.op("VPADDQ Z24, Z%d, Z%d", r+1, r+1)
		g.op("VPANDQ Z28, Z%d, Z%d", r, r)
	}
}
