package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

var lookupKernels = []kernel{
	{"locate", "cell []int64, x, knots []float64", 4, 4, func(m *machine) {
		cell, src, knots, one := m.slice("cell"), m.slice("x"), m.slice("knots"), m.word(1)
		m.each(func() {
			x, k := m.load(src), m.sliceLen("knots")
			count := m.spread(m.word(0), len(x))
			m.downFrom(k, func() {
				for i, below := range m.compare(m.element(knots, k), lessEqual, x) {
					if m.wide {
						m.VPADDQ(one[0], count[i], below, count[i])
					} else {
						m.VPSUBQ(below, count[i], count[i]) // true is −1
					}
				}
			})
			m.store(cell, count)
		})
	}},
	// Sets one bit for each element, eight at a time.
	{"above", "x []float64, bits *uint64, level float64", 1, 1, func(m *machine) {
		src, bits, level := m.slice("x"), m.pointer("bits"), m.scalar("level")
		m.loop(8/m.lanes(), func() {
			above, low := m.compare(level, less, m.load(src)), m.GP32()
			if m.wide {
				m.KMOVB(above[0], low)
			} else {
				high := m.GP32()
				m.VMOVMSKPD(above[0], low)
				m.VMOVMSKPD(above[1], high)
				m.SHLL(operand.U8(4), high)
				m.ORL(high, low)
			}
			m.MOVB(low.As8(), operand.Mem{Base: bits})
			m.INCQ(bits)
		})
	}},
	{"bilinear", "dst, u, v []float64, cells, rows []int64, patches *Patch, stride int64, u0, v0 float64", 1, 1, func(m *machine) {
		dst, u, v, cells, rows := m.slice("dst"), m.slice("u"), m.slice("v"), m.slice("cells"), m.slice("rows")
		patches, stride, u0, v0 := m.pointer("patches"), m.pointer("stride"), m.scalar("u0"), m.scalar("v0")
		m.each(func() {
			c := m.records(func(lane int) operand.Mem {
				offset := m.GP64()
				m.MOVQ(m.current(rows, 0).Offset(8*lane), offset)
				m.IMULQ(stride, offset)
				m.ADDQ(m.current(cells, 0).Offset(8*lane), offset)
				m.SHLQ(operand.U8(5), offset)
				return operand.Mem{Base: patches, Index: offset, Scale: 1}
			})
			du, dv := m.sub(m.load(u), u0), m.sub(m.load(v), v0)
			m.store(dst, m.add(m.load(dst), m.fma(m.fma(c[3], du, c[2]), dv, m.fma(c[1], du, c[0]))))
		})
	}},
}

// records loads four numbers for each lane, and transposes them. That is several
// times faster than four gather instructions.
func (m *machine) records(address func(lane int) operand.Mem) (columns [4]value) {
	var pairs [2][2]operand.Op // by half of the record, and parity of the lane
	for lane := range m.lanes() {
		at := address(lane)
		for half := range pairs {
			pair, src := &pairs[half][lane%2], at.Offset(16*half)
			switch {
			case lane < 2:
				*pair = m.vector()
				m.VMOVUPD(src, (*pair).(reg.VecVirtual).AsX())
			case m.wide:
				m.VINSERTF64X2(operand.U8(lane/2), src, *pair, *pair)
			default:
				m.VINSERTF128(operand.U8(1), src, *pair, *pair)
			}
		}
	}
	for half, pair := range pairs {
		even, odd := value{pair[0]}, value{pair[1]}
		columns[2*half], columns[2*half+1] = m.binary(m.VUNPCKLPD, even, odd), m.binary(m.VUNPCKHPD, even, odd)
	}
	return columns
}
