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

// The exponential branch has an atom of at least 1/5, so only z above this matters.
// There, Φ(−z)·exp(z²/2) is the ratio of these polynomials: within 2e-13 up to
// z = 10, and 4e-8 up to 40. That spares the branch an exponential.
const qeTailFrom = -0.875

var (
	qeTailNumer = [...]float64{0.5000000000000404, 0.5804896483071905, 0.33720965042270096, 0.12055742349272007,
		0.028206870717288748, 0.004287756999537463, 0.00039168590235454993, 1.6643070289777992e-05}
	qeTailDenom = [...]float64{1, 1.9588638574181938, 1.7373665293980374, 0.9138623687945494,
		0.3128695609912499, 0.07168508721211807, 0.010789572963356186, 0.0009818096740331064, 4.17180089369889e-05}
)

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
			qeRatioSIMD(next, v, zv, p)
			qeTailSIMD(next, zv)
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
		z = greater(qeTailFrom, z)
		ratio := (m2 + m2) * Horner(z, qeTailDenom[:]) / ((s2 + m2) * Horner(z, qeTailNumer[:]))
		next = mean * greater(0, math.FMA(z*0.5, z, logScaled(ratio, 0)))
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
