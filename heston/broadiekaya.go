package heston

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/riskmc/riskmc/collocation"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/fourier"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/mc"
)

// BroadieKaya draws the variance exactly, and its integral by inverting the
// conditional characteristic function on every path. It is the slow truth.
//
// Where a step's noise is so small that the transform would need thousands of terms
// (ξ²·Δ under 1e-4 of the variance), the integral is nearly normal, and comes from
// PoissonConditioning's series instead.
type BroadieKaya struct{}

func (BroadieKaya) discretize(m Model, grid mc.TimeGrid) (stepper, error) {
	s, _, err := m.exact(grid, 8, func(_ int, t *transition, dst, next, counts []float64, p paths) {
		if t.isQuiet() {
			t.series(dst, next, counts, p)
			return
		}
		for i := range dst {
			law, err := t.integralLaw(p.v[i], next[i])
			if err != nil || p.Cancelled() {
				p.Fail(err)
				return
			}
			dst[i] = law.Quantile(special.NormalCDF(p.zv[i]))
		}
	})
	return s, err
}

func (t *transition) isQuiet() bool {
	return t.Xi*t.Xi*t.dt < 1e-4*max(t.V0, t.Theta, 1e-6)
}

// IntegratedVariance returns the law of ∫v dt over a step, given the variance at
// its start and its end.
func (m Model) IntegratedVariance(start, end, step float64) (collocation.Law, error) {
	err := cmp.Or(m.Validate(), check.Within("heston: start", start, 0, 1e4), check.Within("heston: end", end, 0, 1e4), check.Within("heston: step", step, 1e-9, 200/max(m.Kappa, 0.2)))
	if err := cmp.Or(err, check.Within("heston: ξ²·step over the variance", m.Xi*m.Xi*step/max(start, end, m.Theta, 1e-6), 1e-6, math.Inf(1))); err != nil {
		return collocation.Law{}, err
	}
	return m.newTransition(step, 8).integralLaw(start, end)
}

func (t *transition) integralLaw(start, end float64) (collocation.Law, error) {
	a, width, shape := t.Kappa*t.dt/2, t.Xi*t.Xi*t.dt, max(t.shape, 1e-12)
	// x/sinh x and x·coth x, in forms with no branch cut and no 0/0.
	hyperbolic := func(x complex128) (logRatio, coth complex128) {
		e := cmplx.Exp(-2 * x)
		decay := special.ComplexDecay(2*x, e)
		return -x - cmplx.Log(decay), (1 + e) / 2 * special.Inverse(decay)
	}
	logRatio0, coth0 := hyperbolic(complex(a, 0))
	first, counts := besselLaw(shape, 2*math.Sqrt(start*end)/width*math.Exp(real(logRatio0)))
	middle := len(counts) / 2

	ends, shapes, all := start+end, shape+2*(first+float64(middle)), t.rest
	for j := 1; j <= t.terms; j++ {
		rate, size := t.term(float64(j))
		all.meanU, all.meanB = all.meanU+rate*size, all.meanB+size
	}
	_, largest := t.term(1)
	mean := ends*all.meanU + shapes*all.meanB
	top := mean + 10*math.Sqrt(2*mean*largest) + 30*largest // past the last quantile that matters

	// The CDF is a Bromwich integral. The ratio of Bessel functions in the transform
	// is the generating function of the Bessel law.
	integral, err := fourier.New(func(u float64) (exponent, factor complex128) {
		s := complex(1, -u)
		logRatio, coth := hyperbolic(cmplx.Sqrt(complex(a*a, 0) + s*complex(width*t.dt/2/top, 0)))
		square := cmplx.Exp(2 * (logRatio - logRatio0))
		for i := len(counts) - 1; i >= 0; i-- {
			factor = factor*square + complex(counts[i], 0)
		}
		exponent = complex(shape+2*first, 0)*(logRatio-logRatio0) + complex(2*ends/width, 0)*(coth0-coth)
		return exponent, factor * special.Inverse(s)
	}, 0.5, 1e-10)
	if err != nil {
		return collocation.Law{}, fmt.Errorf("heston: the integrated variance from %v to %v: %w", start, end, err)
	}
	cdf := func(y float64) float64 {
		if y <= 0 || y >= top {
			return min(max(y/top, 0), 1)
		}
		return min(max(integral.At(y/top)*math.Exp(y/top)/math.Pi, 0), 1)
	}
	return collocation.Law{CDF: cdf, Support: &collocation.Interval{Upper: math.Inf(1)}, Quantile: func(p float64) float64 {
		y, _ := solve.Root(func(y float64) float64 { return cdf(y) - p }, mean, mean/2, 0, top) // finite on this range
		return y
	}}, nil
}

// besselLaw returns the probabilities, from the first that matters, of the law
// proportional to half²ⁿ/(n!·Γ(n + shape)).
func besselLaw(shape, half float64) (first float64, p []float64) {
	square := half * half
	mode := math.Floor(max((math.Hypot(shape-1, 2*half)-shape+1)/2, 0))
	weight := 1.0
	for first = mode; first > 0 && weight > 1e-15; first-- {
		weight *= first * (first - 1 + shape) / square
	}
	var total float64
	for n := first; n <= mode || weight > 1e-15; n++ {
		p, total = append(p, weight), total+weight
		weight *= square / ((n + 1) * (n + shape))
	}
	for i := range p {
		p[i] /= total
	}
	return first, p
}
