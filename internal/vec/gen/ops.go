package main

import (
	"github.com/mmcloughlin/avo/operand"
)

type instruction func(...operand.Op)

// binary returns a op b. Go's assembler lists operands from last to first.
func (m *machine) binary(op instruction, a, b value) value {
	return m.fresh(max(len(a), len(b)), func(i int, r operand.Op) { op(b.at(i), a.at(i), r) })
}

func (m *machine) add(a, b value) value     { return m.binary(m.VADDPD, a, b) }
func (m *machine) sub(a, b value) value     { return m.binary(m.VSUBPD, a, b) }
func (m *machine) mul(a, b value) value     { return m.binary(m.VMULPD, a, b) }
func (m *machine) div(a, b value) value     { return m.binary(m.VDIVPD, a, b) }
func (m *machine) greater(a, b value) value { return m.binary(m.VMAXPD, a, b) }
func (m *machine) lesser(a, b value) value  { return m.binary(m.VMINPD, a, b) }
func (m *machine) and(a, b value) value     { return m.binary(m.VANDPD, a, b) }
func (m *machine) or(a, b value) value      { return m.binary(m.VORPD, a, b) }
func (m *machine) xor(a, b value) value     { return m.binary(m.VXORPD, a, b) }
func (m *machine) addInt(a, b value) value  { return m.binary(m.VPADDQ, a, b) }
func (m *machine) subInt(a, b value) value  { return m.binary(m.VPSUBQ, a, b) }

func (m *machine) shiftLeft(a value, n uint8) value {
	return m.binary(m.VPSLLQ, a, value{operand.U8(n)})
}

func (m *machine) shiftRight(a value, n uint8) value {
	return m.binary(m.VPSRLQ, a, value{operand.U8(n)})
}

func (m *machine) rotateLeft(a value, n uint8) value {
	if m.wide {
		return m.binary(m.VPROLQ, a, value{operand.U8(n)})
	}
	return m.or(m.shiftLeft(a, n), m.shiftRight(a, 64-n))
}

func (m *machine) sqrt(a value) value {
	return m.fresh(len(a), func(i int, r operand.Op) { m.VSQRTPD(a[i], r) })
}

func (m *machine) abs(a value) value { return m.and(a, m.word(1<<63-1)) }

// spread copies a into n registers of its own.
func (m *machine) spread(a value, n int) value {
	return m.fresh(n, func(i int, r operand.Op) { m.VMOVAPD(a.at(i), r) })
}

// update applies op in place to each register of dst.
func (m *machine) update(op instruction, dst, a, b value) value {
	for i := range dst {
		op(b.at(i), a.at(i), dst[i])
	}
	return dst
}

func (m *machine) fused(op instruction, a, b, c value) value {
	return m.update(op, m.spread(c, max(len(a), len(b), len(c))), a, b)
}

// fma returns a·b + c, fms a·b − c and fnma c − a·b, each rounded once.
func (m *machine) fma(a, b, c value) value  { return m.fused(m.VFMADD231PD, a, b, c) }
func (m *machine) fms(a, b, c value) value  { return m.fused(m.VFMSUB231PD, a, b, c) }
func (m *machine) fnma(a, b, c value) value { return m.fused(m.VFNMADD231PD, a, b, c) }

// coefficients are those of a polynomial, in an array of package vec.
type coefficients struct {
	array string
	count int
}

// horner evaluates a polynomial.
func (m *machine) horner(x value, array string, count int) value {
	return m.horners(x, coefficients{array, count})[0]
}

// horners evaluates several polynomials side by side, which hides more latency. The first is the longest.
func (m *machine) horners(x value, polynomials ...coefficients) []value {
	sums := make([]value, len(polynomials))
	for k := polynomials[0].count - 1; k >= 0; k-- {
		for i, p := range polynomials {
			if k >= p.count {
				continue
			}
			coefficient := m.broadcast(operand.NewDataAddr(operand.Symbol{Name: "·" + p.array}, 8*k))
			if sums[i] == nil {
				sums[i] = m.spread(coefficient, len(x))
			} else {
				m.update(m.VFMADD213PD, sums[i], x, coefficient)
			}
		}
	}
	return sums
}

// A mask is a condition on each lane: a mask register, or a vector's sign bits.
type mask value

// Predicates of VCMPPD; all are false for NaN.
const (
	equal     = 0x00
	less      = 0x11
	lessEqual = 0x12
)

func (m *machine) compare(a value, predicate uint8, b value) mask {
	k := make(mask, max(len(a), len(b)))
	for i := range k {
		if m.wide {
			k[i] = m.K()
		} else {
			k[i] = m.vector()
		}
		m.VCMPPD(operand.U8(predicate), b.at(i), a.at(i), k[i])
	}
	return k
}

// bitSet tests one bit of each lane.
func (m *machine) bitSet(a value, bit uint8) mask {
	if !m.wide {
		return mask(m.shiftLeft(a, 63-bit))
	}
	w := m.word(1 << bit)
	k := make(mask, len(a))
	for i := range k {
		k[i] = m.K()
		m.VPTESTMQ(w[0], a[i], k[i])
	}
	return k
}

// choose returns yes in the lanes where k holds, and no in the others.
func (m *machine) choose(k mask, yes, no value) value {
	return m.fresh(len(k), func(i int, r operand.Op) {
		if m.wide {
			m.VMOVAPD(no.at(i), r)
			m.VMOVAPD(yes.at(i), k[i], r)
		} else {
			m.VBLENDVPD(k[i], yes.at(i), no.at(i), r)
		}
	})
}
