package main

import "math"

// These mirror the constants of package vec, whose tests compare every bit.
const (
	ln2Hi        = 6.93147180369123816490e-01
	ln2Lo        = 1.90821492927058770002e-10
	roundMagic   = 0x1.8p52
	oneBits      = 0x3ff0000000000000
	rootHalfBits = 0x3fe6a09e667f3bcd
	two52Bits    = 0x4330000000000000
	exponentBias = 0x1p52 + 1023
)

var elementaryKernels = []kernel{
	{"exp", "dst, x []float64", 3, 4, func(m *machine) {
		dst, x := m.slice("dst"), m.slice("x")
		m.each(func() { m.store(dst, m.exp(m.load(x))) })
	}},
	{"mulExp", "dst, y, x []float64, a, b float64", 4, 4, func(m *machine) {
		dst, y, x := m.slice("dst"), m.slice("y"), m.slice("x")
		m.each(func() { m.store(dst, m.mul(m.exp(m.affine(m.load(x))), m.load(y))) })
	}},
	{"log", "dst, x []float64", 2, 4, func(m *machine) {
		dst, src := m.slice("dst"), m.slice("x")
		m.each(func() {
			x := m.load(src)
			// A subnormal x is scaled by 2⁵⁴ first.
			tiny := m.compare(x, less, m.number(0x1p-1022))
			bias := m.choose(tiny, m.number(exponentBias+54), m.number(exponentBias))
			y := m.log(m.choose(tiny, m.mul(x, m.number(0x1p54)), x), bias)
			// +Inf and NaN stay as they are, a negative x gives NaN, and zero gives −Inf.
			x = m.load(src)
			y = m.choose(m.compare(x, lessEqual, m.number(math.MaxFloat64)), y, x)
			y = m.choose(m.compare(x, less, m.number(0)), m.number(math.NaN()), y)
			m.store(dst, m.choose(m.compare(x, equal, m.number(0)), m.number(math.Inf(-1)), y))
		})
	}},
	{"logWithin", "dst, x []float64, lo, hi, shift, a, b float64", 2, 4, func(m *machine) {
		dst, src := m.slice("dst"), m.slice("x")
		m.each(func() {
			x := m.lesser(m.scalar("hi"), m.greater(m.scalar("lo"), m.load(src)))
			m.store(dst, m.affineLog(m.add(x, m.scalar("shift"))))
		})
	}},
	{"asinh", "dst, x []float64, a, b float64", 2, 4, func(m *machine) {
		dst, src := m.slice("dst"), m.slice("x")
		m.each(func() {
			x := m.load(src)
			m.store(dst, m.affineLog(m.add(x, m.sqrt(m.fma(x, x, m.number(1))))))
		})
	}},
	{"normalCDF", "dst, x []float64, a, b float64", 2, 4, func(m *machine) {
		dst, src := m.slice("dst"), m.slice("x")
		m.each(func() {
			z := m.affine(m.load(src))
			// Φ(−x) = exp(−x²/2) times a rational function of x = |z|. It underflows before x reaches 40.
			x := m.lesser(m.number(40), m.abs(z))
			ratio := m.div(m.horner(x, "tailNumer", 9), m.horner(x, "tailDenom", 10))
			tail := m.mul(ratio, m.exp(m.mul(m.mul(x, x), m.number(-0.5))))
			m.store(dst, m.choose(m.compare(m.number(0), less, z), m.sub(m.number(1), tail), tail))
		})
	}},
}

// affine overwrites x with a·x + b, for the parameters of those names.
func (m *machine) affine(x value) value {
	return m.update(m.VFMADD213PD, x, m.scalar("a"), m.scalar("b"))
}

// affineLog returns a·log x + b for a positive x. Adding 0·x keeps a NaN.
func (m *machine) affineLog(x value) value {
	return m.update(m.VFMADD231PD, m.affine(m.log(x, m.number(exponentBias))), x, m.number(0))
}

// exp returns 2ⁿ·exp(r), where x = n·log 2 + r for a whole n.
func (m *machine) exp(x value) value {
	// Past these bounds the result is +Inf or zero.
	x = m.lesser(m.number(710), m.greater(m.number(-746), x))
	rounded := m.fma(x, m.number(math.Log2E), m.number(roundMagic))
	n := m.sub(rounded, m.number(roundMagic))
	m.update(m.VFMADD231PD, x, n, m.number(-ln2Hi))
	m.update(m.VFMADD231PD, x, n, m.number(-ln2Lo))
	p := m.horner(x, "expCoeffs", 12)
	if m.wide {
		return m.binary(m.VSCALEFPD, p, n)
	}
	// AVX2 has no VSCALEFPD. It applies 2ⁿ in two halves, so that each is a normal number.
	biased := m.addInt(rounded, m.word(2*1023))
	half := m.shiftRight(biased, 1)
	return m.mul(m.mul(p, m.shiftLeft(half, 52)), m.shiftLeft(m.subInt(biased, half), 52))
}

// log is vec's logScaled, with bias = exponentBias + shift.
func (m *machine) log(x, bias value) value {
	// x = 2ᵉ·(1 + f), with 1 + f from √½ to √2.
	b := m.addInt(x, m.word(oneBits-rootHalfBits))
	e := m.sub(m.or(m.shiftRight(b, 52), m.word(two52Bits)), bias)
	f := m.sub(m.addInt(m.and(b, m.word(1<<52-1)), m.word(rootHalfBits)), m.number(1))
	// log x = e·log 2 + f + s·(z·P(z) − f), for s = f/(2 + f) and z = s².
	s := m.div(f, m.add(f, m.number(2)))
	z := m.mul(s, s)
	p := m.update(m.VFMSUB213PD, m.horner(z, "logCoeffs", 7), z, f)
	m.update(m.VFMADD231PD, f, e, m.number(ln2Lo))
	m.update(m.VFMADD231PD, f, s, p)
	return m.update(m.VFMADD231PD, f, e, m.number(ln2Hi))
}
