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
		// The next variance is scale·max(centre + z, 0).
		c, mean, scale, centre, logRatio := constants[k], p.Scratch(), p.Scratch(), p.Scratch(), p.Scratch()
		vec.Affine(mean, p.v, c.M1, c.M0)
		vec.Affine(scale, p.v, c.S1, max(c.S0, 1e-220))
		vec.Sqrt(scale, scale)
		vec.Div(centre, mean, scale)
		vec.Log(logRatio, centre)
		next, drift := p.Scratch(), p.Scratch()
		tables[0].Map(next, logRatio)
		vec.AddScaled(centre, centre, next, 1)
		tables[1].Map(next, logRatio)
		vec.MulExp(scale, scale, next, 1, 0)
		vec.AddScaled(next, centre, p.zv, 1)
		vec.Ramp(next, next, 1, 0, 1)
		vec.Mul(next, next, scale)

		variance := logRatio
		for i, v := range p.v {
			offset := c.A * mean[i]
			if c.Correction != 0 {
				offset = logMeanExp(c.A*scale[i], centre[i])
			}
			drift[i], variance[i] = c.D0+c.D1*v+(c.A+c.D2)*next[i]-offset, c.W0+c.W1*v+c.W2*next[i]
		}
		vec.Copy(p.v, next)
		p.movePrice(drift, variance)
	}
	return prepared, err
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

// truncationTables give, against the logarithm of mean over deviation, what to add
// to that ratio for the centre, and the logarithm of scale over deviation.
var truncationTables = sync.OnceValue(func() (tables [2]*cubic.Table) {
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
	const from, to = -30, 2.1
	for i, f := range []func(float64) float64{
		func(x float64) float64 { return centre(x) - math.Exp(x) },
		func(x float64) float64 { _, deviation := moments(centre(x)); return -math.Log(deviation) },
	} {
		tables[i] = cubic.Smooth(f, 1e-10, from, 0, to)
	}
	return tables
})
