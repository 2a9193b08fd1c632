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

// qeTail evaluates both, side by side.
func qeTail(z float64) (numer, denom float64) {
	n, d := &qeTailNumer, &qeTailDenom
	if !Fused {
		return Horner(z, n[:]), Horner(z, d[:])
	}
	numer, denom = math.FMA(n[7], z, n[6]), math.FMA(math.FMA(d[8], z, d[7]), z, d[6])
	numer, denom = math.FMA(numer, z, n[5]), math.FMA(denom, z, d[5])
	numer, denom = math.FMA(numer, z, n[4]), math.FMA(denom, z, d[4])
	numer, denom = math.FMA(numer, z, n[3]), math.FMA(denom, z, d[3])
	numer, denom = math.FMA(numer, z, n[2]), math.FMA(denom, z, d[2])
	numer, denom = math.FMA(numer, z, n[1]), math.FMA(denom, z, d[1])
	return math.FMA(numer, z, n[0]), math.FMA(denom, z, d[0])
}

// QE advances the price x and the variance v by one step, driven by the
// normals zx and zv. The next variance is an increasing function of zv in the
// exponential branch, where Φ(zv) is the uniform. M0 must be at least 1e-100.
// The work slices are overwritten.
func QE(x, v, zx, zv []float64, work [4][]float64, p *QEStep) {
	for _, s := range [...][]float64{v, zx, zv, work[0], work[1], work[2], work[3]} {
		sameLen(x, s)
	}
	// Short passes overlap better in the processor than one long one. The first sets a and c of drawQuadratic, or in
	// the exponential branch the mean and −m. So a negative c marks that branch.
	var lowest qeLanes
	n := qeBranchSIMD(work[0], work[1], v, p, &lowest)
	if n > 0 {
		a, c, next, exponent := work[0][:n], work[1][:n], work[2][:n], work[3][:n]
		anyExponential := lowest != qeLanes{}
		if anyExponential {
			qeRatioSIMD(next, v, zv, p)
			qeTailSIMD(next, zv)
		}
		qeNextSIMD(next, exponent, a, c, zv)
		qeCorrectSIMD(exponent, a, c, p)
		qePriceSIMD(exponent, next, v, zx, p)
		qeGrowSIMD(x[:n], a, c, exponent)
	}
	for i := n; i < len(x); i += chunkSize {
		end := min(i+chunkSize, len(x))
		p.stepChunk(x[i:end], v[i:end], zx[i:end], zv[i:end])
	}
}

// A long chain of dependent operations leaves a processor idle, so QE in Go is short passes too. They are over a
// chunk, which is small enough for the stack.
const chunkSize = 64

type chunk [chunkSize]float64

// qeDraws holds, for each path of a chunk, the next variance v′ and its effect on the price, as factor·exp(exponent).
// No term grows as the volatility of variance goes to zero.
type qeDraws struct{ next, exponent, factor chunk }

// stepChunk is QE on at most a chunk.
func (p *QEStep) stepChunk(x, v, zx, zv []float64) {
	// List the paths of each branch. To spare a jump that the processor would have to guess, each path is written at
	// the end of both lists, and only its own list grows.
	var quadratic, exponential [chunkSize]uint8
	exponentials := 0
	for i := range v {
		m, s2 := p.moments(v[i])
		quadratic[i-exponentials], exponential[exponentials] = uint8(i), uint8(i)
		isExponential := 0
		if float64(m*m)*qeSwitch < s2 {
			isExponential = 1
		}
		exponentials += isExponential
	}
	var d qeDraws
	p.drawQuadratic(&d, quadratic[:len(v)-exponentials], v, zv)
	p.drawExponential(&d, exponential[:exponentials], v, zv)

	exponent := d.exponent[:len(x)]
	for i := range exponent {
		next := d.next[i]
		drift := fma(p.D2, next, fma(p.D1, v[i], p.D0))
		spread := math.Sqrt(fma(p.W2, next, fma(p.W1, v[i], p.W0)))
		exponent[i] = fma(spread, zx[i], exponent[i]+drift)
		v[i] = next
	}
	for i, e := range exponent {
		x[i] = x[i] * d.factor[i] * exp(e)
	}
}

// moments returns the mean and the variance of v′.
func (p *QEStep) moments(v float64) (m, s2 float64) { return fma(p.M1, v, p.M0), fma(p.S1, v, p.S0) }

// drawQuadratic takes v′ = (√c + √a·z)² = m + shock − a on some paths.
func (p *QEStep) drawQuadratic(d *qeDraws, paths []uint8, v, z []float64) {
	var a, c chunk
	for k, i := range paths {
		m, s2 := p.moments(v[i])
		half := float64(s2 * 0.5)
		c[k] = math.Sqrt(float64(m*m) - half)
		a[k] = half / (m + c[k])
	}
	twice := p.Correction + p.Correction
	for k, i := range paths {
		ac := a[k] * c[k]
		root := math.Sqrt(ac)
		shock := float64(fma(a[k], z[i], root+root) * z[i])
		d.next[i] = greater(0, c[k]+shock)
		// E[exp(A·v′)] = exp(A·c/rest)/√rest
		rest := fma(-twice, a[k], 1)
		d.exponent[i] = fma(p.A, shock, fma(p.Correction-p.A, a[k], -(twice*p.Correction*ac/rest)))
		d.factor[i] = math.Sqrt(rest)
	}
}

// drawExponential takes a v′ that is positive with probability m/mean, and then is exponential with that mean:
//
//	v′ = mean·max(log(m/mean/Φ(−z)), 0)
func (p *QEStep) drawExponential(d *qeDraws, paths []uint8, v, zv []float64) {
	var z, ratio, means chunk
	for k, i := range paths {
		z[k] = max(qeTailFrom, zv[i])
		numer, denom := qeTail(z[k])
		m, s2 := p.moments(v[i])
		m2 := float64(m * m)
		means[k] = (s2 + m2) / (m + m)
		ratio[k] = (m2 + m2) * denom / ((s2 + m2) * numer)
	}
	for k := range paths {
		ratio[k] = logScaled(ratio[k], 0)
	}
	for k, i := range paths {
		m, _ := p.moments(v[i])
		next := means[k] * positive(fma(z[k]*0.5, z[k], ratio[k]))
		d.next[i] = next
		d.exponent[i] = fma(p.A, next, float64((p.Correction-p.A)*m))
		// E[exp(A·v′)] = 1 + A·m/rest
		rest := fma(-p.Correction, means[k], 1)
		d.factor[i] = rest / fma(p.Correction, m, rest)
	}
}

// qeLanes holds one vector of the widest kind.
type qeLanes [8]float64
