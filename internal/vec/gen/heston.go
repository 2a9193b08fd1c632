package main

import "github.com/mmcloughlin/avo/reg"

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
	// Sets dst to 1 on the paths in the exponential branch, and to 0 elsewhere.
	{"qeBranch", "dst, v []float64, p *QEStep", 2, 4, func(m *machine) {
		dst, v, p := m.slice("dst"), m.slice("v"), m.pointer("p")
		m.each(func() {
			_, m2, s2 := m.qeMoments(p, m.load(v))
			m.store(dst, m.choose(m.qeExponential(m2, s2), m.number(1), m.number(0)))
		})
	}},
	// Sets next to the ratio whose logarithm the exponential branch needs.
	{"qeRatio", "next, v, z []float64, p *QEStep", 2, 4, func(m *machine) {
		next, v, zv, p := m.slice("next"), m.slice("v"), m.slice("z"), m.pointer("p")
		m.each(func() {
			_, m2, s2 := m.qeMoments(p, m.load(v))
			z := m.greater(m.number(qeTailFrom), m.load(zv))
			m.store(next, m.div(m.mul(m.add(m2, m2), m.horner(z, "qeTailDenom", 9)), m.mul(m.add(s2, m2), m.horner(z, "qeTailNumer", 8))))
		})
	}},
	// Replaces those ratios by the branch's next variance over its mean.
	{"qeTail", "next, z []float64", 2, 4, func(m *machine) {
		next, zv := m.slice("next"), m.slice("z")
		m.each(func() {
			log := m.log(m.load(next), m.number(exponentBias))
			z := m.greater(m.number(qeTailFrom), m.load(zv))
			m.store(next, m.greater(m.number(0), m.fma(m.mul(z, m.number(0.5)), z, log)))
		})
	}},
	// Completes the next variance, and applies its factor to x.
	{"qeVariance", "exponent, next, x, v, z []float64, p *QEStep", 1, 3, func(m *machine) {
		exponent, next, x := m.slice("exponent"), m.slice("next"), m.slice("x")
		v, zv, p := m.slice("v"), m.slice("z"), m.pointer("p")
		m.each(func() {
			mu, m2, s2 := m.qeMoments(p, m.load(v))
			tail := m.qeExponential(m2, s2)
			half := m.mul(s2, m.number(0.5))
			c := m.sqrt(m.abs(m.sub(m2, half)))
			// The branches share their divisions: a is the mean in the exponential one.
			a := m.div(m.choose(tail, m.add(s2, m2), half), m.add(mu, m.choose(tail, mu, c)))
			ac := m.mul(a, c)
			root, z := m.sqrt(ac), m.load(zv)
			shock := m.mul(m.fma(a, z, m.add(root, root)), z)
			v1 := m.choose(tail, m.mul(a, m.load(next)), m.greater(m.number(0), m.add(c, shock)))
			m.store(next, v1)
			shock = m.choose(tail, v1, shock)

			correction := m.field(p, qeCorrection)
			twice := m.add(correction, correction)
			d := m.fnma(m.choose(tail, correction, twice), a, m.number(1))
			ratio := m.div(m.choose(tail, d, m.mul(m.mul(twice, correction), ac)), m.choose(tail, m.fma(correction, mu, d), d))
			excess := m.sub(correction, m.field(p, qeA))
			rest := m.choose(tail, m.mul(excess, mu), m.fms(excess, a, ratio))
			m.store(exponent, m.update(m.VFMADD231PD, rest, m.field(p, qeA), shock))
			m.store(x, m.mul(m.load(x), m.choose(tail, ratio, m.sqrt(d))))
		})
	}},
	// Completes the exponent, and moves the variance on.
	{"qePrice", "exponent, next, v, z []float64, p *QEStep", 2, 4, func(m *machine) {
		exponent, next, v, z, p := m.slice("exponent"), m.slice("next"), m.slice("v"), m.slice("z"), m.pointer("p")
		m.each(func() {
			v0, v1 := m.load(v), m.load(next)
			linear := func(first int) value {
				return m.update(m.VFMADD231PD, m.fma(m.field(p, first+1), v0, m.field(p, first)), m.field(p, first+2), v1)
			}
			spread := m.sqrt(linear(qeW0))
			m.store(exponent, m.update(m.VFMADD231PD, m.add(m.load(exponent), linear(qeD0)), spread, m.load(z)))
			m.store(v, v1)
		})
	}},
}

// qeMoments returns the next variance's mean, squared mean and variance.
func (m *machine) qeMoments(p reg.Register, v value) (mu, m2, s2 value) {
	mu = m.fma(m.field(p, qeM1), v, m.field(p, qeM0))
	return mu, m.mul(mu, mu), m.fma(m.field(p, qeS1), v, m.field(p, qeS0))
}

func (m *machine) qeExponential(m2, s2 value) mask {
	return m.compare(m.mul(m2, m.number(1.5)), less, s2)
}

const qeTailFrom = -0.875
