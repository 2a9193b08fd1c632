package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

var interpolationKernels = []kernel{
	{"stencil", "offset []float64, cells []int64, position []float64, last, stride float64", 1, 2, func(m *machine) {
		offset, cells, position := m.slice("offset"), m.slice("cells"), m.slice("position")
		last, stride := m.scalar("last"), m.scalar("stride")
		zero, one, centre, magic := m.number(0), m.number(1), m.number(1.5), m.number(0x1.8p52)
		lastFirst := m.sub(last, m.number(3))
		m.each(func() {
			p := m.lesser(last, m.greater(zero, m.load(position)))
			first := m.lesser(m.greater(m.sub(p, centre), zero), lastFirst)
			first = m.sub(m.add(first, magic), magic)
			m.store(offset, m.sub(m.sub(p, first), one))
			// A whole number added to the magic one lands in its low bits.
			m.store(cells, m.addInt(m.load(cells), m.subInt(m.fma(first, stride, magic), magic)))
		})
	}},
	{"through", "dst, offset, a, b, c, d []float64", 1, 2, func(m *machine) {
		dst, offset := m.slice("dst"), m.slice("offset")
		a, b, c, d := m.slice("a"), m.slice("b"), m.slice("c"), m.slice("d")
		through := m.cubicThrough()
		m.each(func() { m.store(dst, through(m.load(offset), [4]value{m.load(a), m.load(b), m.load(c), m.load(d)})) })
	}},
	{"interpolate", "dst, offset []float64, cells []int64, values *float64", 1, 1, func(m *machine) {
		dst, offset, cells, values := m.slice("dst"), m.slice("offset"), m.slice("cells"), m.pointer("values")
		through := m.cubicThrough()
		m.each(func() {
			nodes := m.records(func(lane int) operand.Mem {
				return operand.Mem{Base: values, Index: m.cell(cells, lane), Scale: 8}
			})
			m.store(dst, through(m.load(offset), nodes))
		})
	}},
	{"piecewise", "dst, x []float64, cells []int64, pieces *Cubic", 1, 1, func(m *machine) {
		dst, src, cells, pieces := m.slice("dst"), m.slice("x"), m.slice("cells"), m.pointer("pieces")
		m.each(func() {
			c := m.records(func(lane int) operand.Mem {
				bytes := m.cell(cells, lane)
				m.SHLQ(operand.U8(5), bytes)
				return operand.Mem{Base: pieces, Index: bytes, Scale: 1}
			})
			x := m.load(src)
			m.store(dst, m.fma(m.fma(m.fma(c[3], x, c[2]), x, c[1]), x, c[0]))
		})
	}},
}

// cell loads one lane of the current vector of integers.
func (m *machine) cell(cells reg.Register, lane int) reg.Register {
	r := m.GP64()
	m.MOVQ(m.current(cells, 0).Offset(8*lane), r)
	return r
}

// cubicThrough loads its constants, and returns the function of that name in package vec.
func (m *machine) cubicThrough() func(s value, nodes [4]value) value {
	sixth, half, one := m.number(1.0/6), m.number(0.5), m.number(1)
	return func(s value, nodes [4]value) value {
		a, b, c, d := nodes[0], nodes[1], nodes[2], nodes[3]
		first := m.sub(c, b)
		second := m.sub(first, m.sub(b, a))
		third := m.sub(m.sub(m.sub(d, c), first), second)
		inner := m.fma(m.fma(s, sixth, sixth), third, m.mul(half, second))
		return m.fma(m.fma(inner, m.sub(s, one), first), s, b)
	}
}
