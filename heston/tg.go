package heston

import (
	"math"
	"sync"

	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// TG is Andersen's truncated Gaussian scheme, which matches the same two moments
// as QE with a normal law floored at zero. Its fields are those of QE.
type TG QE

func (s TG) discretize(m Model, grid mc.TimeGrid) (stepper, error) {
	m.Xi = max(m.Xi, leastXi)
	prepared, constants, err := QE(s).prepare(m, grid, m.measuredSteps(m.usualStep()))
	tables := truncationTables()
	prepared.advance = func(k int, p paths) {
		c := constants[k]
		// The next variance's mean and deviation, and the ratio that decides its shape.
		const leastVariance = 1e-220 // keeps the ratio finite
		mean, deviation, ratio, logRatio := p.Scratch(), p.Scratch(), p.Scratch(), p.Scratch()
		vec.Affine(mean, p.v, c.M1, c.M0)
		vec.Affine(deviation, p.v, c.S1, max(c.S0, leastVariance))
		vec.Sqrt(deviation, deviation)
		vec.Div(ratio, mean, deviation)
		vec.Log(logRatio, ratio)

		// The tables turn the ratio into the centre and the deviation into the scale, in place.
		centre, scale, adjustment := ratio, deviation, p.Scratch()
		tables.centreShift.Map(adjustment, logRatio)
		vec.AddScaled(centre, ratio, adjustment, 1)
		tables.logScale.Map(adjustment, logRatio)
		vec.MulExp(scale, deviation, adjustment, 1, 0)

		// next = scale·max(centre + zv, 0)
		next := adjustment
		vec.AddScaled(next, centre, p.zv, 1)
		vec.Ramp(next, next, 1, 0, 1)
		vec.Mul(next, next, scale)

		// The price moves as under QE, with this law's own martingale correction.
		offset := p.Scratch()
		if c.Correction != 0 {
			vec.Affine(scale, scale, c.A, 0)
			logMeanExps(offset, scale, centre, p.Scratch(), p.Scratch())
		} else {
			vec.Affine(offset, mean, c.A, 0)
		}
		// drift = D0 + D1·v + (A + D2)·next − offset      variance = W0 + W1·v + W2·next
		drift, variance := p.Scratch(), p.Scratch()
		vec.Combine(drift, c.D0, vec.Times(c.D1, p.v), vec.Times(c.A+c.D2, next), vec.Times(-1, offset))
		vec.Combine(variance, c.W0, vec.Times(c.W1, p.v), vec.Times(c.W2, next))
		vec.Copy(p.v, next)
		p.movePrice(drift, variance)
	}
	return prepared, err
}

// logMeanExps sets dst to logMeanExp on each path, which is log(Φ(−r) + exp(a·(r + a/2))·Φ(r + a)). It overwrites the
// last two slices.
func logMeanExps(dst, a, r, exponent, work []float64) {
	vec.AddScaled(exponent, r, a, 0.5)
	vec.Mul(exponent, exponent, a)
	vec.AddScaled(dst, r, a, 1)
	vec.NormalCDF(dst, dst, 1, 0)
	vec.MulExp(dst, dst, exponent, 1, 0)
	vec.NormalCDF(work, r, -1, 0)
	vec.AddScaled(dst, dst, work, 1)
	vec.Log(dst, dst)

	const safe = 200 // beyond that size, a factor may have overflowed or underflowed
	for i, e := range exponent {
		if !(math.Abs(e)+math.Abs(dst[i]) < safe) {
			dst[i] = logMeanExp(a[i], r[i])
		}
	}
}

// logMeanExp returns log E[exp(a·max(r + Z, 0))].
func logMeanExp(a, r float64) float64 {
	if r+a < 0 {
		return math.Log(special.NormalCDF(-r) + special.NormalPDF(r)*special.Mills(-r-a))
	}
	positive := a*(r+a/2) + math.Log(special.NormalCDF(r+a))
	atom := math.Log(special.NormalCDF(-r))
	return max(positive, atom) + math.Log1p(math.Exp(-math.Abs(positive-atom)))
}

// truncation holds functions of the logarithm of mean over deviation.
type truncation struct {
	centreShift *cubic.Table // what to add to that ratio for the centre
	logScale    *cubic.Table // the logarithm of scale over deviation
}

var truncationTables = sync.OnceValue(func() truncation {
	// moments returns those of max(r + Z, 0).
	moments := func(r float64) (mean, deviation float64) {
		mean = special.NormalPDF(r) * special.MillsSlope(-r)
		return mean, math.Sqrt(r*mean + special.NormalCDF(r) - mean*mean)
	}
	centre := func(logRatio float64) float64 {
		r, _ := solve.Root(func(r float64) float64 { // finite on this range
			mean, deviation := moments(r)
			return math.Log(mean/deviation) - logRatio
		}, 0, 1, -15, 15)
		return r
	}
	centreShift := func(logRatio float64) float64 { return centre(logRatio) - math.Exp(logRatio) }
	logScale := func(logRatio float64) float64 {
		_, deviation := moments(centre(logRatio))
		return -math.Log(deviation)
	}
	const tolerance = 1e-10
	const from, to = -30, 2.1 // past the second, zero is over 8 deviations away and the floor does nothing
	return truncation{
		centreShift: cubic.Smooth(centreShift, tolerance, from, 0, to),
		logScale:    cubic.Smooth(logScale, tolerance, from, 0, to),
	}
})
