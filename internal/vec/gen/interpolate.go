package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

var interpolationKernels = []kernel{
	{"stencil", "offset []float64, cells []int64, position []float64, last, stride float64", 1, 2, func(m *machine) {
		offset, cells, position := m.slice("offset"), m.slice("cells"), m.slice("position")
		last, stride := m.scalar("last"), m.scalar("stride")
		zero, one, centre, magic := m.number(0), m.number(1), m.number(1.5), m.number(roundMagic)
		lastFirst := m.sub(last, m.number(3))
		m.each(func() {
			// first = round(p − 1.5), kept so that four nodes fit; offset = p − first − 1
			p := m.lesser(last, m.greater(zero, m.load(position)))
			first := m.lesser(m.greater(m.sub(p, centre), zero), lastFirst)
			first = m.sub(m.add(first, magic), magic)
			m.store(offset, m.sub(m.sub(p, first), one))
			// A whole number added to the magic one lands in its low bits.
			m.store(cells, m.addInt(m.load(cells), m.subInt(m.fma(first, stride, magic), magic)))
		})
	}},
	{"weights", "offset, first, second, third, fourth []float64", 1, 2, func(m *machine) {
		offset := m.slice("offset")
		first, second, third, fourth := m.slice("first"), m.slice("second"), m.slice("third"), m.slice("fourth")
		zero, one, two, sixth, half := m.number(0), m.number(1), m.number(2), m.number(1.0/6), m.number(0.5)
		m.each(func() {
			// Lagrange's weights of the nodes at −1, 0, 1 and 2, in the cubic at s.
			s := m.load(offset)
			before, after := m.sub(s, one), m.add(s, one)
			outer, inner := m.mul(m.mul(s, before), sixth), m.mul(m.mul(after, m.sub(s, two)), half)
			m.store(first, m.mul(outer, m.sub(two, s)))
			m.store(second, m.mul(inner, before))
			m.store(third, m.mul(inner, m.sub(zero, s)))
			m.store(fourth, m.mul(outer, after))
		})
	}},
	{"lines", "dst, offset []float64, cells []int64, w0, w1, w2, w3, values *float64, stride int64",
		1, 1, func(m *machine) {
			// Each path's four nodes of a line fill half of a wide register, so both sets use narrow ones.
			defer func(wide bool) { m.wide = wide }(m.wide)
			m.wide = false
			dst, offset, cells := m.slice("dst"), m.slice("offset"), m.slice("cells")
			weights := [...]reg.Register{m.pointer("w0"), m.pointer("w1"), m.pointer("w2"), m.pointer("w3")}
			values, stride, through := m.pointer("values"), m.pointer("stride"), m.cubicThrough()
			m.each(func() {
				var sums [4]value
				for lane := range sums {
					cell := m.cell(cells, lane)
					for line, w := range weights {
						weight := m.broadcast(m.current(w, 0).Offset(8 * lane))
						nodes := value{operand.Mem{Base: values, Index: cell, Scale: 8}}
						if line == 0 {
							sums[lane] = m.mul(weight, nodes)
						} else {
							m.update(m.VFMADD231PD, sums[lane], weight, nodes)
						}
						m.ADDQ(stride, cell)
					}
				}
				m.store(dst, through(m.load(offset), m.transpose(sums)))
			})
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
				m.SHLQ(operand.U8(5), bytes) // a cubic is 32 bytes
				return operand.Mem{Base: pieces, Index: bytes, Scale: 1}
			})
			x := m.load(src)
			m.store(dst, m.fma(m.fma(m.fma(c[3], x, c[2]), x, c[1]), x, c[0]))
		})
	}},
}

// transpose exchanges the lanes of four narrow registers with the registers themselves.
func (m *machine) transpose(rows [4]value) (columns [4]value) {
	for parity, unpack := range []instruction{m.VUNPCKLPD, m.VUNPCKHPD} {
		first, last := m.binary(unpack, rows[0], rows[1]), m.binary(unpack, rows[2], rows[3])
		for half, selector := range []uint8{0x20, 0x31} {
			columns[2*half+parity] = m.fresh(1, func(_ int, r operand.Op) {
				m.VPERM2F128(operand.U8(selector), last[0], first[0], r)
			})
		}
	}
	return columns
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
		// Newton's form: b + s·(first + (s − 1)·(second/2 + (s + 1)·third/6)), in the nodes' differences.
		a, b, c, d := nodes[0], nodes[1], nodes[2], nodes[3]
		first := m.sub(c, b)
		second := m.sub(first, m.sub(b, a))
		third := m.sub(m.sub(m.sub(d, c), first), second)
		inner := m.fma(m.fma(s, sixth, sixth), third, m.mul(half, second))
		return m.fma(m.fma(inner, m.sub(s, one), first), s, b)
	}
}
