package main

import "github.com/mmcloughlin/avo/operand"

const generatorLanes = 16

var randomKernels = []kernel{
	{"bits", "dst []uint64, state *Xoshiro", 2, 2, func(m *machine) {
		// One pass for each group of lanes whose state fits in registers.
		dst, g := m.slice("dst"), m.pointer("state")
		for first := 0; first < generatorLanes; first += m.unroll * m.lanes() {
			home := func(word, i int) operand.Mem {
				return operand.Mem{Base: g, Disp: 8 * (word*generatorLanes + first + i*m.lanes())}
			}
			// The generator is xoshiro256++, whose shifts and rotations these are.
			var s [4]value
			for word := range s {
				s[word] = m.fresh(m.unroll, func(i int, r operand.Op) { m.VMOVUPD(home(word, i), r) })
			}
			m.XORQ(m.index, m.index)
			m.loop(generatorLanes/m.lanes(), func() {
				for i, r := range m.addInt(m.rotateLeft(m.addInt(s[0], s[3]), 23), s[0]) {
					m.VMOVUPD(r, m.current(dst, first/m.lanes()+i))
				}
				t := m.shiftLeft(s[1], 17)
				s2, s3 := m.xor(s[2], s[0]), m.xor(s[3], s[1])
				m.update(m.VXORPD, s[1], s[1], s2)
				m.update(m.VXORPD, s[0], s[0], s3)
				m.update(m.VXORPD, s[2], s2, t)
				for i, r := range m.rotateLeft(s3, 45) {
					m.VMOVAPD(r, s[3][i])
				}
			})
			for word := range s {
				for i, r := range s[word] {
					m.VMOVUPD(r, home(word, i))
				}
			}
		}
	}},
	{"uniforms", "x []float64", 4, 4, func(m *machine) {
		x := m.slice("x")
		m.each(func() { m.store(x, m.uniform(m.load(x))) })
	}},
	{"normals", "a, b []float64", 3, 4, func(m *machine) {
		// Box and Muller's method. The first pass leaves the squared radius, −2·log u, in a.
		a, b := m.slice("a"), m.slice("b")
		m.each(func() {
			m.store(a, m.mul(m.log(m.uniform(m.load(a)), m.number(exponentBias)), m.number(-2)))
		})
		m.XORQ(m.index, m.index)
		m.each(func() {
			// The second turns it through an angle, whose range two spare bits widen by a reflection and a swap.
			t := m.sub(m.uniform(m.load(b)), m.number(0.5))
			sums := m.horners(m.mul(t, t), coefficients{"cosCoeffs", 8}, coefficients{"sinCoeffs", 7})
			cos, sin := sums[0], m.mul(sums[1], t)
			r, w := m.sqrt(m.load(a)), m.load(b)
			y := m.mul(sin, r)
			x := m.xor(m.mul(cos, r), m.shiftLeft(w, 63))
			swap := m.bitSet(w, 1)
			m.store(a, m.choose(swap, y, x))
			m.store(b, m.choose(swap, x, y))
		})
	}},
}

// uniform turns the top 52 bits of a word into a number strictly between 0 and 1.
func (m *machine) uniform(w value) value {
	return m.sub(m.or(m.shiftRight(w, 12), m.word(oneBits)), m.number(1-0x1p-53))
}
