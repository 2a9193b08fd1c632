package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The fields of vec.QEStep.
const (
	qeM0 = iota
	qeM1
	qeS0
	qeS1
	qeA
	qeD0
	qeD1
	qeD2
	qeW0
	qeW1
	qeW2
	qeCorrection
)

// The passes of vec.QE, in order.
var hestonKernels = []kernel{
	// Sets a and c, and each lane of lowest to the least of zero and its c.
	{"qeBranch", "a, c, v []float64, p *QEStep, lowest *qeLanes", 2, 4, func(m *machine) {
		av, cv, v, p := m.slice("a"), m.slice("c"), m.slice("v"), m.pointer("p")
		lowest := m.number(0)
		m.each(func() {
			mu, m2, s2 := m.qeMoments(p, m.load(v))
			// The exponential branch takes over where ψ = s²/m² passes 1.5.
			tail := m.compare(m.mul(m2, m.number(1.5)), less, s2)
			half := m.mul(s2, m.number(0.5))
			c := m.sqrt(m.abs(m.sub(m2, half)))
			// The branches share their division.
			c = m.choose(tail, mu, c)
			m.store(av, m.div(m.choose(tail, m.add(s2, m2), half), m.add(mu, c)))
			// A negative c marks that branch for the later passes.
			c = m.choose(tail, m.sub(m.number(0), c), c)
			m.store(cv, c)
			for _, lanes := range c {
				m.VMINPD(lowest[0], lanes, lowest[0])
			}
		})
		m.VMOVUPD(lowest[0], operand.Mem{Base: m.pointer("lowest")})
	}},
	// Sets next to the ratio whose logarithm the exponential branch needs.
	{"qeRatio", "next, v, z []float64, p *QEStep", 3, 4, func(m *machine) {
		next, v, zv, p := m.slice("next"), m.slice("v"), m.slice("z"), m.pointer("p")
		m.each(func() {
			z := m.greater(m.number(qeTailFrom), m.load(zv))
			polynomials := m.horners(z, coefficients{"qeTailDenom", 9}, coefficients{"qeTailNumer", 8})
			_, m2, s2 := m.qeMoments(p, m.load(v))
			below := m.mul(m.add(s2, m2), polynomials[1])
			m.store(next, m.div(m.mul(m.add(m2, m2), polynomials[0]), below))
		})
	}},
	// Replaces those ratios by the branch's next variance over its mean.
	{"qeTail", "next, z []float64", 3, 4, func(m *machine) {
		next, zv := m.slice("next"), m.slice("z")
		m.each(func() {
			log := m.log(m.load(next), m.number(exponentBias))
			z := m.greater(m.number(qeTailFrom), m.load(zv))
			m.store(next, m.greater(m.number(0), m.fma(m.mul(z, m.number(0.5)), z, log)))
		})
	}},
	// Completes the next variance, and sets shock to the part of it that moves the price.
	{"qeNext", "next, shock, a, c, z []float64", 2, 4, func(m *machine) {
		next, shocks, av, cv, zv := m.slice("next"), m.slice("shock"), m.slice("a"), m.slice("c"), m.slice("z")
		m.each(func() {
			a, c, z := m.load(av), m.load(cv), m.load(zv)
			// On the quadratic branch, the next variance is (√c + √a·z)² = c + shock.
			root := m.sqrt(m.abs(m.mul(a, c)))
			shock := m.mul(m.fma(a, z, m.add(root, root)), z)
			tail := m.compare(c, less, m.number(0))
			v1 := m.choose(tail, m.mul(a, m.load(next)), m.greater(m.number(0), m.add(c, shock)))
			m.store(next, v1)
			m.store(shocks, m.choose(tail, v1, shock))
		})
	}},
	// Turns the shock into the variance's part of the exponent. It replaces a by the price's factor: its square in the
	// quadratic branch, whose root is taken where the divider is idle.
	{"qeCorrect", "exponent, a, c []float64, p *QEStep", 2, 4, func(m *machine) {
		exponent, av, cv, p := m.slice("exponent"), m.slice("a"), m.slice("c"), m.pointer("p")
		m.each(func() {
			a, c := m.load(av), m.load(cv)
			tail := m.compare(c, less, m.number(0))
			correction := m.field(p, qeCorrection)
			twice := m.add(correction, correction)
			d := m.fnma(m.choose(tail, correction, twice), a, m.number(1))
			above := m.choose(tail, d, m.mul(m.mul(twice, correction), m.mul(a, c)))
			ratio := m.div(above, m.choose(tail, m.fnma(correction, c, d), d))
			m.store(av, m.choose(tail, ratio, d))
			excess := m.sub(m.field(p, qeCorrection), m.field(p, qeA))
			rest := m.choose(tail, m.mul(excess, m.abs(m.load(cv))), m.fms(excess, a, ratio))
			m.store(exponent, m.update(m.VFMADD231PD, rest, m.field(p, qeA), m.load(exponent)))
		})
	}},
	// Completes the exponent, and moves the variance on.
	{"qePrice", "exponent, next, v, z []float64, p *QEStep", 3, 4, func(m *machine) {
		exponent, next, v, z, p := m.slice("exponent"), m.slice("next"), m.slice("v"), m.slice("z"), m.pointer("p")
		m.each(func() {
			v0, v1 := m.load(v), m.load(next)
			// exponent += D0 + D1·v0 + D2·v1 + √(W0 + W1·v0 + W2·v1)·z
			linear := func(first int) value {
				return m.update(m.VFMADD231PD, m.fma(m.field(p, first+1), v0, m.field(p, first)), m.field(p, first+2), v1)
			}
			spread := m.sqrt(linear(qeW0))
			m.store(exponent, m.update(m.VFMADD231PD, m.add(m.load(exponent), linear(qeD0)), spread, m.load(z)))
			m.store(v, v1)
		})
	}},
	// Multiplies x by its factor, and by exp(exponent).
	{"qeGrow", "x, factor, c, exponent []float64", 3, 4, func(m *machine) {
		x, factor, c, exponent := m.slice("x"), m.slice("factor"), m.slice("c"), m.slice("exponent")
		m.each(func() {
			f := m.load(factor)
			f = m.choose(m.compare(m.load(c), less, m.number(0)), f, m.sqrt(f))
			m.store(x, m.mul(m.mul(m.load(x), f), m.exp(m.load(exponent))))
		})
	}},
}

// qeMoments returns the next variance's mean, squared mean and variance.
func (m *machine) qeMoments(p reg.Register, v value) (mu, m2, s2 value) {
	mu = m.fma(m.field(p, qeM1), v, m.field(p, qeM0))
	return mu, m.mul(mu, mu), m.fma(m.field(p, qeS1), v, m.field(p, qeS0))
}

// qeTailFrom mirrors the constant of package vec.
const qeTailFrom = -0.875
