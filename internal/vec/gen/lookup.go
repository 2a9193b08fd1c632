package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const guessParams = "dst, past, x, position []float64, first *int32, pieces *Piece, from, scale, last float64"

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
	{"guess", guessParams, 1, 1, func(m *machine) {
		dst, past, src, positions := m.slice("dst"), m.slice("past"), m.slice("x"), m.slice("position")
		first, pieces := m.pointer("first"), m.pointer("pieces")
		from, scale, last := m.scalar("from"), m.scalar("scale"), m.scalar("last")
		zero, lessHalf, magic := m.number(0), m.number(-0.5), m.number(roundMagic)
		// The slots wait in past. A whole number added to the magic one lands in its low bits.
		m.each(func() {
			position := m.lesser(m.greater(m.fma(m.sub(m.load(positions), from), scale, lessHalf), zero), last)
			m.store(past, m.subInt(m.add(position, magic), magic))
		})
		m.XORQ(m.index, m.index)
		m.each(func() {
			// A piece is five numbers, and the sixth is the start of the next.
			fields := m.fields(6, func(lane int) operand.Mem {
				k := m.cell(past, lane)
				m.MOVLQSX(operand.Mem{Base: first, Index: k, Scale: 4}, k)
				m.LEAQ(operand.Mem{Base: k, Index: k, Scale: 4}, k)
				return operand.Mem{Base: pieces, Index: k, Scale: 8}
			})
			x := m.load(src)
			d := m.sub(x, fields[0])
			m.store(dst, m.fma(m.fma(m.fma(fields[4], d, fields[3]), d, fields[2]), d, fields[1]))
			m.store(past, m.sub(x, fields[5]))
		})
	}},
	{"bilinear", "dst, u, v []float64, cells, rows []int64, patches *Patch, stride int64, u0, v0 float64",
		1, 1, func(m *machine) {
			dst, u, v, cells, rows := m.slice("dst"), m.slice("u"), m.slice("v"), m.slice("cells"), m.slice("rows")
			patches, stride, u0, v0 := m.pointer("patches"), m.pointer("stride"), m.scalar("u0"), m.scalar("v0")
			m.each(func() {
				c := m.records(func(lane int) operand.Mem {
					offset := m.GP64()
					m.MOVQ(m.current(rows, 0).Offset(8*lane), offset)
					m.IMULQ(stride, offset)
					m.ADDQ(m.current(cells, 0).Offset(8*lane), offset)
					m.SHLQ(operand.U8(5), offset) // a patch is 32 bytes
					return operand.Mem{Base: patches, Index: offset, Scale: 1}
				})
				// dst += c0 + c1·du + (c2 + c3·du)·dv
				du, dv := m.sub(m.load(u), u0), m.sub(m.load(v), v0)
				m.store(dst, m.add(m.load(dst), m.fma(m.fma(c[3], du, c[2]), dv, m.fma(c[1], du, c[0]))))
			})
		}},
}

// records is fields for four.
func (m *machine) records(address func(lane int) operand.Mem) [4]value {
	return [4]value(m.fields(4, address))
}

// fields loads an even count of numbers for each lane, and transposes them. That is several
// times faster than gather instructions.
func (m *machine) fields(count int, address func(lane int) operand.Mem) []value {
	columns := make([]value, count)
	pairs := make([][2]operand.Op, count/2) // by place in the record, and parity of the lane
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
