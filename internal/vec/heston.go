package vec

import "math"

// QEStep holds the constants of one step of Andersen's quadratic-exponential
// scheme. Given the variance v, the next variance v′ has mean m = M0 + M1·v
// and variance S0 + S1·v. The logarithm of the price moves by
//
//	A·(v′ − m) + D0 + D1·v + D2·v′ + √(W0 + W1·v + W2·v′)·z.
//
// The assembly depends on the order of the fields.
type QEStep struct {
	M0, M1, S0, S1 float64
	A              float64
	D0, D1, D2     float64
	W0, W1, W2     float64
	// Correction is A to divide the price by E[exp(A·(v′ − m))], or 0 not to.
	Correction float64
}

// qeSwitch is the ratio of variance to squared mean above which v′ is drawn
// from the exponential law with an atom at zero.
const qeSwitch = 1.5

// QE advances the price x and the variance v by one step, driven by the
// normals zx and zv. The next variance is an increasing function of zv in the
// exponential branch, where Φ(zv) is the uniform. M0 must be at least 1e-100.
// The slices tmp1 and tmp2 are overwritten.
func QE(x, v, zx, zv, tmp1, tmp2 []float64, p *QEStep) {
	for _, s := range [...][]float64{v, zx, zv, tmp1, tmp2} {
		sameLen(x, s)
	}
	// Short passes overlap better in the processor than one long one.
	n := qeBranchSIMD(tmp1, v, p)
	if n > 0 {
		exponent, next := tmp1[:n], tmp2[:n]
		if Sum(exponent) > 0 {
			NormalCDF(next, zv[:n], -1, 0)
			qeTailSIMD(next, v, p)
		}
		qeVarianceSIMD(exponent, next, x, v, zv, p)
		qePriceSIMD(exponent, next, v, zx, p)
		MulExp(x[:n], x[:n], exponent, 1, 0)
	}
	for i := n; i < len(x); i++ {
		next, exponent, factor := p.variance(v[i], zv[i])
		drift := math.FMA(p.D2, next, math.FMA(p.D1, v[i], p.D0))
		spread := math.Sqrt(math.FMA(p.W2, next, math.FMA(p.W1, v[i], p.W0)))
		x[i] = x[i] * factor * exp(math.FMA(spread, zx[i], exponent+drift))
		v[i] = next
	}
}

// variance returns v′, and its effect on the price as factor·exp(exponent).
// No term grows as the volatility of variance goes to zero.
func (p *QEStep) variance(v, z float64) (next, exponent, factor float64) {
	m, s2 := math.FMA(p.M1, v, p.M0), math.FMA(p.S1, v, p.S0)
	m2 := float64(m * m)
	if m2*qeSwitch < s2 {
		// v′ is positive with probability m/mean, and then has that mean.
		mean := (s2 + m2) / (m + m)
		u := greater(0x1p-200, normalCDF(-z))
		next = mean * greater(0, logScaled(m/(mean*u), 0))
		d := math.FMA(-p.Correction, mean, 1)
		return next, math.FMA(p.A, next, float64((p.Correction-p.A)*m)), d / math.FMA(p.Correction, m, d)
	}
	// v′ = (√c + √a·z)² = m + shock − a.
	half := float64(s2 * 0.5)
	c := math.Sqrt(m2 - half)
	a := half / (m + c)
	ac := a * c
	root := math.Sqrt(ac)
	shock := float64(math.FMA(a, z, root+root) * z)
	twice := p.Correction + p.Correction
	d := math.FMA(-twice, a, 1)
	exponent = math.FMA(p.A, shock, math.FMA(p.Correction-p.A, a, -(twice*p.Correction*ac/d)))
	return greater(0, c+shock), exponent, math.Sqrt(d)
}
