package main

// arm writes the field for 32-bit ARM, on gnark-crypto's elements: twelve limbs,
// below p, times 2^384. A result may alias the arguments. R10 is Go's, and is left alone.
type arm struct {
	*source
	window [5]int // the registers with four limbs of a sum, and then its carry
}

const armModulus = "$modulus<>(SB)"

func generateARM() *source {
	a := &arm{newSource("arm.6 && !purego"), [5]int{4, 5, 6, 7, 8}}
	a.line("")
	for i := range 12 {
		a.line("DATA modulus<>+%d(SB)/4, $%#x", 4*i, limb(p, 32, i))
	}
	a.line("GLOBL modulus<>(SB), RODATA|NOPTR, $48")

	a.kernel("mul", "x·y", 80, a.mul)
	a.kernel("add", "x + y", 0, func() {
		a.chain("ADD.S", "ADC.S", "x+4(FP)", "y+8(FP)")
		a.reduce(3)
	})
	a.kernel("sub", "x − y", 0, func() {
		a.chain("SUB.S", "SBC.S", "x+4(FP)", "y+8(FP)")
		a.restore()
	})
	return a.source
}

func (a *arm) kernel(name, result string, frame int, body func()) {
	a.declare(name, "z, x, y *element", "sets z to "+result)
	a.line("\nTEXT ·%s(SB), NOSPLIT, $%d-12", name, frame)
	body()
	a.line("done:")
	a.op("RET")
}

// chain sets z to x ± y. It leaves the carry in the flags and the top limb in R3.
func (a *arm) chain(first, rest, x, y string) {
	a.op("MOVW %s, R8", x)
	a.op("MOVW %s, R9", y)
	a.op("MOVW z+0(FP), R12")
	for range 3 {
		a.op("MOVM.IA.W (R8), [R0-R3]")
		a.op("MOVM.IA.W (R9), [R4-R7]")
		for i := range 4 {
			a.op("%s R%d, R%d", first, 4+i, i)
			first = rest
		}
		a.op("MOVM.IA.W [R0-R3], (R12)")
	}
}

// restore adds p to z if the last subtraction borrowed.
func (a *arm) restore() {
	a.op("BCS done")
	a.chain("ADD.S", "ADC.S", "z+0(FP)", armModulus)
}

// reduce takes z from below 2p to below p, given the register with its top limb.
func (a *arm) reduce(top int) {
	a.op("MOVW $%#x, R9", limb(p, 32, 11))
	a.op("CMP R9, R%d", top)
	a.op("BLO done")
	a.chain("SUB.S", "SBC.S", "z+0(FP)", armModulus)
	a.restore() // needed only if the top limbs were equal
}

// The frame of mul has the sum, of 16 limbs, and then a block's four quotient digits.
func sumAt(i int) int      { return 4 + 4*i }
func quotientAt(i int) int { return sumAt(16 + i) }

// mul is Montgomery multiplication, by blocks of four limbs of y. R12 points to x
// and R14 to p, and R11 is −1/p.
func (a *arm) mul() {
	a.op("MOVW x+4(FP), R12")
	a.op("MOVW %s, R14", armModulus)
	a.op("MOVW $%#x, R11", negInverse(32))
	toFrame := func(register, i int) { a.op("MOVW R%d, %d(R13)", register, sumAt(i)) }
	for block := range 2 {
		a.addBlock(block)
		a.cancelBlock(toFrame)
	}
	a.addBlock(2)
	a.op("MOVW z+0(FP), R12")
	a.cancelBlock(func(register, i int) { a.op("MOVW R%d, %d(R12)", register, 4*i) })
	a.reduce(a.window[3])
}

// column adds R9·(R0–R3) and the carry to the window, and slides it. It returns
// the register of the limb that slid out, which is the next carry's.
func (a *arm) column() int {
	w := a.window
	for i := range 4 {
		// Go's assembler does not know UMAAL.
		a.op("WORD $%#x // UMAAL R%d, R%d, R9, R%d", 0xe0400099|uint32(w[4]<<16|w[i]<<12|i<<8), w[i], w[4], i)
	}
	a.window = [5]int{w[1], w[2], w[3], w[4], w[0]}
	return w[0]
}

// addBlock adds x times a block of y to the sum, and leaves its lowest limbs in the window.
func (a *arm) addBlock(block int) {
	a.op("MOVW y+8(FP), R9")
	a.op("ADD $%d, R9", 16*block)
	a.op("MOVM.IA (R9), [R0-R3]")
	for _, register := range a.window[:4] {
		a.op("MOVW $0, R%d", register)
	}
	for j := range 12 {
		a.op("MOVW %d(R12), R9", 4*j)
		if block == 0 {
			a.op("MOVW $0, R%d", a.window[4])
		} else {
			a.op("MOVW %d(R13), R%d", sumAt(j), a.window[4])
		}
		a.op("MOVW R%d, %d(R13)", a.column(), sumAt(j))
	}
	for i, register := range a.window[:4] {
		a.op("MOVW R%d, %d(R13)", register, sumAt(12+i))
		a.op("MOVW %d(R13), R%d", sumAt(i), register)
	}
}

// cancelBlock clears the sum's four lowest limbs with a multiple of p, and stores the other twelve.
func (a *arm) cancelBlock(store func(register, i int)) {
	a.op("MOVM.IA (R14), [R0-R3]")
	a.op("MOVW $0, R%d", a.window[4]) // later carries are the cleared limbs
	for i := range 4 {
		a.op("MUL R11, R%d, R9", a.window[0])
		a.op("MOVW R9, %d(R13)", quotientAt(i))
		a.column()
	}
	a.op("ADD $%d, R13, R9", quotientAt(0))
	a.op("MOVM.IA (R9), [R0-R3]")
	for j := 4; j < 12; j++ {
		a.op("MOVW %d(R14), R9", 4*j)
		a.op("MOVW %d(R13), R%d", sumAt(j), a.window[4])
		store(a.column(), j-4)
	}
	a.op("ADD $%d, R13, R9", sumAt(12))
	a.op("MOVM.IA (R9), [R0-R3]")
	for i, add := range []string{"ADD.S", "ADC.S", "ADC.S", "ADC"} {
		a.op("%s R%d, R%d", add, i, a.window[i])
		store(a.window[i], 8+i)
	}
}
