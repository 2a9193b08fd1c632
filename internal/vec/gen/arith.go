package main

import "github.com/mmcloughlin/avo/operand"

var arithKernels = []kernel{
	{"fill", "dst []float64, a float64", 4, 4, func(m *machine) {
		dst, a := m.slice("dst"), m.scalar("a")
		m.each(func() { m.store(dst, a) })
	}},
	{"copy", "dst, x []float64", 4, 4, func(m *machine) {
		dst, x := m.slice("dst"), m.slice("x")
		m.each(func() { m.store(dst, m.load(x)) })
	}},
	{"affine", "dst, x []float64, a, b float64", 4, 4, func(m *machine) {
		dst, x, a, b := m.slice("dst"), m.slice("x"), m.scalar("a"), m.scalar("b")
		m.each(func() { m.store(dst, m.update(m.VFMADD213PD, m.load(x), a, b)) })
	}},
	{"addScaled", "dst, y, x []float64, a float64", 4, 4, func(m *machine) {
		dst, y, x, a := m.slice("dst"), m.slice("y"), m.slice("x"), m.scalar("a")
		m.each(func() { m.store(dst, m.update(m.VFMADD213PD, m.load(x), a, m.load(y))) })
	}},
	{"mul", "dst, x, y []float64", 4, 4, func(m *machine) {
		dst, x, y := m.slice("dst"), m.slice("x"), m.slice("y")
		m.each(func() { m.store(dst, m.mul(m.load(x), m.load(y))) })
	}},
	{"mulAdd", "dst, x, y, z []float64", 4, 4, func(m *machine) {
		dst, x, y, z := m.slice("dst"), m.slice("x"), m.slice("y"), m.slice("z")
		m.each(func() { m.store(dst, m.update(m.VFMADD213PD, m.load(x), m.load(y), m.load(z))) })
	}},
	{"div", "dst, x, y []float64", 1, 1, func(m *machine) {
		dst, x, y := m.slice("dst"), m.slice("x"), m.slice("y")
		m.each(func() { m.store(dst, m.div(m.load(x), m.load(y))) })
	}},
	{"sqrt", "dst, x []float64", 1, 1, func(m *machine) {
		dst, x := m.slice("dst"), m.slice("x")
		m.each(func() { m.store(dst, m.sqrt(m.load(x))) })
	}},
	{"clamp", "dst, x []float64, lo, hi float64", 4, 4, func(m *machine) {
		dst, x, lo, hi := m.slice("dst"), m.slice("x"), m.scalar("lo"), m.scalar("hi")
		m.each(func() { m.store(dst, m.lesser(hi, m.greater(lo, m.load(x)))) })
	}},
	{"ramp", "dst, x []float64, a, b, scale float64", 4, 4, func(m *machine) {
		dst, x, a, b := m.slice("dst"), m.slice("x"), m.scalar("a"), m.scalar("b")
		scale, zero := m.scalar("scale"), m.number(0)
		m.each(func() { m.store(dst, m.mul(scale, m.greater(zero, m.update(m.VFMADD213PD, m.load(x), a, b)))) })
	}},
	{"select", "dst, test, x, y []float64", 2, 4, func(m *machine) {
		dst, test, x, y, zero := m.slice("dst"), m.slice("test"), m.slice("x"), m.slice("y"), m.number(0)
		m.each(func() { m.store(dst, m.choose(m.compare(zero, less, m.load(test)), m.load(x), m.load(y))) })
	}},
	{"poly", "dst, x, c []float64", 6, 8, func(m *machine) {
		dst, x, c := m.slice("dst"), m.slice("x"), m.slice("c")
		m.each(func() {
			k, v := m.sliceLen("c"), m.load(x)
			m.DECQ(k)
			p := m.spread(m.element(c, k), len(v))
			m.downFrom(k, func() { m.update(m.VFMADD213PD, p, v, m.element(c, k)) })
			m.store(dst, p)
		})
	}},
	{"combine", "dst []float64, shift float64, terms *Term, count int64", 8, 8, func(m *machine) {
		dst, shift := m.slice("dst"), m.scalar("shift")
		m.each(func() {
			const termSize, weightField = 32, 3
			sums, term := m.spread(shift, m.inFlight), m.pointer("terms")
			m.downFrom(m.pointer("count"), func() {
				row, weight := m.GP64(), m.field(term, weightField)
				m.MOVQ(operand.Mem{Base: term}, row)
				for i, sum := range sums {
					m.VFMADD231PD(m.current(row, i), weight[0], sum)
				}
				m.ADDQ(operand.U8(termSize), term)
			})
			m.store(dst, sums)
		})
	}},
	{"convolve", "dst, x, weights []float64", 8, 8, func(m *machine) {
		dst, x, weights := m.slice("dst"), m.slice("x"), m.slice("weights")
		m.each(func() {
			k, sums := m.sliceLen("weights"), m.load(dst)
			m.downFrom(k, func() {
				shifted, weight := m.GP64(), m.element(weights, k)
				m.LEAQ(operand.Mem{Base: x, Index: k, Scale: 8}, shifted)
				for i, sum := range sums {
					m.VFMADD231PD(m.current(shifted, i), weight[0], sum)
				}
			})
			m.store(dst, sums)
		})
	}},
}

// The sums keep 32 lanes at either width.
var sumKernels = []kernel{
	{"sum", "x []float64, p *partialSums", 8, 4, func(m *machine) {
		x := m.slice("x")
		m.accumulate(func(sum operand.Op, i int) { m.VADDPD(m.current(x, i), sum, sum) })
	}},
	{"dot", "x, y []float64, p *partialSums", 8, 4, func(m *machine) {
		x, y := m.slice("x"), m.slice("y")
		m.accumulate(func(sum operand.Op, i int) {
			r := m.vector()
			m.VMOVUPD(m.current(x, i), r)
			m.VFMADD231PD(m.current(y, i), r, sum)
		})
	}},
}

// accumulate keeps a running sum for each vector in flight, and stores them all behind the parameter p.
func (m *machine) accumulate(add func(sum operand.Op, vector int)) {
	sums := m.spread(m.number(0), m.unroll)
	m.loop(m.unroll, func() {
		for i, sum := range sums {
			add(sum, i)
		}
	})
	p := m.pointer("p")
	for i, sum := range sums {
		m.VMOVUPD(sum, operand.Mem{Base: p, Disp: 8 * i * m.lanes()})
	}
}
