package main

func (g *ifma) blend() {
	g.op("KMOVB %s, K1", y.base)
	for i := range 8 {
		g.read(z, i, i)
		g.op("VMOVDQU64 %s, K1, Z%d", x.limb(i), i)
	}
	g.write(z, 0)
}

func (g *ifma) exchange() {
	g.op("VPMOVZXBQ %s, Z24", g.constant(0x0706050403020100))
	g.op("VPBROADCASTQ %s, Z25", y.base)
	g.op("VPXORQ Z25, Z24, Z24")
	for i := range 8 {
		g.op("VPERMQ %s, Z24, Z%d", x.limb(i), i)
	}
	g.write(z, 0)
}

// load converts from gnark-crypto's form, six words times 2^384, cheaply enough
// that both arithmetics can read the same tables.
func (g *ifma) load() {
	g.op("MOVL $0x3f, CX")
	g.op("KMOVB CX, K1")
	for lane := range 8 {
		g.op("MOVQ %d(%s), CX", 8*lane, x.base)
		g.op("VMOVDQU64.Z (CX), K1, Z%d", lane)
	}
	g.transpose()

	// Cut limbs from the value times 2^32.
	g.op("VPSLLQ $32, Z8, Z0")
	for i := 1; i < 8; i++ {
		word, shift := (52*i-32)/64, (52*i-32)%64
		g.op("VPSRLQ $%d, Z%d, Z%d", shift, 8+word, i)
		if shift > 64-52 {
			g.op("VPSLLQ $%d, Z%d, Z24", 64-shift, 9+word)
			g.op("VPORQ Z24, Z%d, Z%d", i, i)
		}
	}
	for i := range 7 {
		g.op("VPANDQ Z28, Z%d, Z%d", i, i)
	}

	// The top limb is below 2^49, so its quotient by p falls short by less than 1.2.
	g.zero(26, 1)
	g.op("VPMADD52HUQ.BCST %s, Z7, Z26", g.constant(reciprocal(8*52)))
	g.zero(8, 9)
	for i := range 8 {
		g.op("VPBROADCASTQ %s, Z25", g.constant(limb(p, 52, i)))
		g.multiplyAdd(25, 26, 8+i)
		g.op("VPSUBQ Z%d, Z%d, Z%d", 8+i, i, i)
	}
	g.carry(0)
	g.write(z, 0)
}

func (g *ifma) prefetch() {
	for lane := range 8 {
		g.op("MOVQ %d(%s), CX", 8*lane, z.base)
		g.op("PREFETCHT0 (CX)")
		g.op("PREFETCHT0 95(CX)")
	}
}

// transpose moves word j of Zi, for i below 8, to lane i of Z(8+j).
func (g *ifma) transpose() {
	for i := 0; i < 8; i += 2 {
		g.op("VPUNPCKLQDQ Z%d, Z%d, Z%d", i+1, i, 8+i)
		g.op("VPUNPCKHQDQ Z%d, Z%d, Z%d", i+1, i, 9+i)
	}
	for _, i := range []int{0, 1, 4, 5} {
		g.op("VSHUFI64X2 $0x88, Z%d, Z%d, Z%d", 10+i, 8+i, i)
		g.op("VSHUFI64X2 $0xdd, Z%d, Z%d, Z%d", 10+i, 8+i, 2+i)
	}
	for i := range 4 {
		g.op("VSHUFI64X2 $0x88, Z%d, Z%d, Z%d", 4+i, i, 8+i)
		g.op("VSHUFI64X2 $0xdd, Z%d, Z%d, Z%d", 4+i, i, 12+i)
	}
}
