package vec

import "math"

const (
	ln2Hi = 6.93147180369123816490e-01 // the leading 32 bits of log 2
	ln2Lo = 1.90821492927058770002e-10 // the rest

	// Adding roundMagic rounds to an integer, which lands in the low bits.
	roundMagic = 0x1.8p52

	oneBits      = 0x3ff0000000000000
	rootHalfBits = 0x3fe6a09e667f3bcd
	two52Bits    = 0x4330000000000000
	mantissaMask = 1<<52 - 1
)

// Near-minimax coefficients, lowest power first. The assembly reads them too.
var (
	// exp r for |r| ≤ ½ log 2.
	expCoeffs = [...]float64{1, 1, 0.5000000000000001, 0.16666666666666669, 0.04166666666662413,
		0.008333333333330062, 0.0013888888917213717, 0.00019841269863053618, 2.4801521295954376e-05,
		2.7557268459997064e-06, 2.7620088445409746e-07, 2.510038549551032e-08}
	// (2 atanh(s)/s − 2)/s² as a polynomial in s², for |s| ≤ 3 − 2√2.
	logCoeffs = [...]float64{0.666666666666667, 0.39999999999899444, 0.2857142862600327, 0.22222211130259878,
		0.18182889455674947, 0.15331710618210773, 0.14616585424888623}
	// Φ(−x)·exp(x²/2) as a ratio of polynomials, within 4e-15 for 0 ≤ x ≤ 40.
	tailNumer = [...]float64{0.5, 0.7186994713195196, 0.5095381237063437, 0.2269160771265303, 0.06872923944279673,
		0.014453836210126456, 0.0020657024716230557, 0.0001848762211246169, 8.068682897467764e-06}
	tailDenom = [...]float64{1, 2.2352835034421914, 2.3025744438171554, 1.4393405217275341, 0.604098235186395,
		0.17741613452749766, 0.036693811050395535, 0.005198173399295332, 0.00046341596332188906, 2.0225188689041477e-05}
)

// Exp sets dst = exp x, within 2 ulp.
func Exp(dst, x []float64) {
	sameLen(dst, x)
	for i := expSIMD(dst, x); i < len(dst); i++ {
		dst[i] = exp(x[i])
	}
}

// MulExp sets dst = y·exp(a·x + b), a step of a lognormal process.
func MulExp(dst, y, x []float64, a, b float64) {
	sameLen(dst, x)
	sameLen(dst, y)
	for i := mulExpSIMD(dst, y, x, a, b); i < len(dst); i++ {
		dst[i] = y[i] * exp(fma(a, x[i], b))
	}
}

// exp takes x = n·log 2 + r, and returns 2ⁿ·exp r.
func exp(x float64) float64 {
	if !Fused {
		return math.Exp(x)
	}
	x = lesser(710, greater(-746, x)) // beyond those, the result is infinite or zero
	rounded := math.FMA(x, math.Log2E, roundMagic)
	n := rounded - roundMagic
	r := math.FMA(n, -ln2Lo, math.FMA(n, -ln2Hi, x))
	c := &expCoeffs
	p := math.FMA(math.FMA(math.FMA(c[11], r, c[10]), r, c[9]), r, c[8])
	p = math.FMA(math.FMA(math.FMA(math.FMA(p, r, c[7]), r, c[6]), r, c[5]), r, c[4])
	p = math.FMA(math.FMA(math.FMA(math.FMA(p, r, c[3]), r, c[2]), r, c[1]), r, c[0])
	// 2ⁿ comes as two factors, so that subnormal results round once.
	biased := math.Float64bits(rounded) + 2*1023
	half := biased >> 1
	return float64(p * math.Float64frombits(half<<52) * math.Float64frombits((biased-half)<<52))
}

// Log sets dst = log x, within 2 ulp.
func Log(dst, x []float64) {
	sameLen(dst, x)
	for i := logSIMD(dst, x); i < len(dst); i++ {
		switch v := x[i]; {
		case v == 0:
			dst[i] = math.Inf(-1)
		case v < 0:
			dst[i] = math.NaN()
		case v < 0x1p-1022:
			dst[i] = logScaled(v*0x1p54, 54)
		case v <= math.MaxFloat64:
			dst[i] = logScaled(v, 0)
		default:
			dst[i] = v
		}
	}
}

// LogWithin sets dst = a·log(x + shift) + b, with x limited to [lo, hi]. Both limits plus the
// shift must be positive and finite, which spares Log's special cases. A NaN stays NaN.
func LogWithin(dst, x []float64, lo, hi, shift, a, b float64) {
	sameLen(dst, x)
	for i := logWithinSIMD(dst, x, lo, hi, shift, a, b); i < len(dst); i++ {
		v := lesser(hi, greater(lo, x[i])) + shift
		dst[i] = fma(v, 0, fma(a, logScaled(v, 0), b))
	}
}

// Asinh sets dst = a·asinh(x) + b, for |x| under 1e6. The error of the asinh is near 1e-16·(1 + x²).
func Asinh(dst, x []float64, a, b float64) {
	sameLen(dst, x)
	for i := asinhSIMD(dst, x, a, b); i < len(dst); i++ {
		v := x[i] + math.Sqrt(fma(x[i], x[i], 1))
		dst[i] = fma(v, 0, fma(a, logScaled(v, 0), b))
	}
}

// logScaled returns log(x/2^shift) for a positive, normal, finite x.
func logScaled(x, shift float64) float64 {
	if !Fused {
		return math.Log(x) - shift*math.Ln2
	}
	// With x = 2ᵉ(1 + f), 1 + f in [√½, √2) and s = f/(2 + f), log x = e·log 2 + f + s·(s²·p(s²) − f).
	b := math.Float64bits(x) + (oneBits - rootHalfBits)
	e := math.Float64frombits(b>>52|two52Bits) - (0x1p52 + 1023 + shift)
	f := math.Float64frombits(b&mantissaMask+rootHalfBits) - 1
	s := f / (f + 2)
	z := s * s
	c := &logCoeffs
	p := math.FMA(math.FMA(math.FMA(c[6], z, c[5]), z, c[4]), z, c[3])
	p = math.FMA(math.FMA(math.FMA(p, z, c[2]), z, c[1]), z, c[0])
	return math.FMA(e, ln2Hi, math.FMA(s, math.FMA(p, z, -f), math.FMA(e, ln2Lo, f)))
}

// NormalCDF sets dst = Φ(a·x + b), with a relative error under 1e-14 within
// eight standard deviations and under 1e-12 until it underflows.
func NormalCDF(dst, x []float64, a, b float64) {
	sameLen(dst, x)
	for i := normalCDFSIMD(dst, x, a, b); i < len(dst); i++ {
		dst[i] = normalCDF(fma(a, x[i], b))
	}
}

func normalCDF(z float64) float64 {
	x := lesser(40, math.Abs(z))
	tail := float64(Horner(x, tailNumer[:]) / Horner(x, tailDenom[:]) * exp(x*x*-0.5))
	if z > 0 {
		return 1 - tail
	}
	return tail
}
