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

const (
	// broadieKayaTerms is the length of the series on a quiet step.
	broadieKayaTerms = 8
	// leastShape stands in for κθ = 0 as the shape of a gamma law.
	leastShape = 1e-12
	// quietFloor is the least variance that a step's noise is compared with.
	quietFloor = 1e-6
)

func (BroadieKaya) discretize(m Model, grid mc.TimeGrid) (stepper, error) {
	s, _, err := m.exact(grid, broadieKayaTerms, func(_ int, t *transition, dst, next, counts []float64, p paths) {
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

// isQuiet reports whether the step has too little noise for the inversion.
func (t *transition) isQuiet() bool {
	const quiet = 1e-4
	return t.Xi*t.Xi*t.dt < quiet*max(t.V0, t.Theta, quietFloor)
}

// IntegratedVariance returns the law of ∫v dt over a step, given the variance at
// its start and its end.
func (m Model) IntegratedVariance(start, end, step float64) (collocation.Law, error) {
	noise := m.Xi * m.Xi * step / max(start, end, m.Theta, quietFloor)
	err := cmp.Or(
		m.Validate(),
		check.Within("heston: start", start, 0, 1e4),
		check.Within("heston: end", end, 0, 1e4),
		check.Within("heston: step", step, 1e-9, 200/max(m.Kappa, 0.2)),
		check.Within("heston: ξ²·step over the variance", noise, 1e-6, math.Inf(1)),
	)
	if err != nil {
		return collocation.Law{}, err
	}
	return m.newTransition(step, broadieKayaTerms).integralLaw(start, end)
}

// hyperbolic returns log(x/sinh x) and x·coth x, in forms with no branch cut and no 0/0.
func hyperbolic(x complex128) (logRatio, coth complex128) {
	e := cmplx.Exp(-2 * x)
	decay := special.ComplexDecay(2*x, e)
	return -x - cmplx.Log(decay), (1 + e) / 2 * special.Inverse(decay)
}

// integralRange returns about the integral's mean, and a value past the last quantile that matters.
// Its arguments are U and a likely B, as in transition.
func (t *transition) integralRange(ends, shapes float64) (mean, top float64) {
	all := t.rest
	for j := 1; j <= t.terms; j++ {
		rate, size := t.term(float64(j))
		all.meanU += rate * size
		all.meanB += size
	}
	mean = ends*all.meanU + shapes*all.meanB
	// The series' largest term bounds its variance by 2·mean·largest, and sets the scale of its exponential tail.
	const deviations, tailScales = 10, 30
	_, largest := t.term(1)
	return mean, mean + deviations*math.Sqrt(2*mean*largest) + tailScales*largest
}

// integralLaw inverts the Laplace transform of the integral, given the variance at both ends.
func (t *transition) integralLaw(start, end float64) (collocation.Law, error) {
	const tolerance = 1e-10
	a := t.Kappa * t.dt / 2
	width := t.Xi * t.Xi * t.dt
	shape := max(t.shape, leastShape)
	ends := start + end
	logRatio0, coth0 := hyperbolic(complex(a, 0))

	// Given both ends, the transition's count n has a Bessel law.
	first, probabilities := besselLaw(shape, 2*math.Sqrt(start*end)/width*math.Exp(real(logRatio0)))
	likelyCount := first + float64(len(probabilities)/2)
	mean, top := t.integralRange(ends, shape+2*likelyCount)

	// The CDF is a Bromwich integral, in units of top. With x = √(a² + s·width·dt/2), the transform is
	//
	//	E[((x/sinh x)/(a/sinh a))^(shape + 2n)]·exp(2·ends/width·(a·coth a − x·coth x)).
	//
	// Horner's rule takes the mean over n, which is the usual ratio of Bessel functions.
	integral, err := fourier.New(func(u float64) (exponent, factor complex128) {
		s := complex(1, -u)
		logRatio, coth := hyperbolic(cmplx.Sqrt(complex(a*a, 0) + s*complex(width*t.dt/2/top, 0)))
		square := cmplx.Exp(2 * (logRatio - logRatio0))
		for i := len(probabilities) - 1; i >= 0; i-- {
			factor = factor*square + complex(probabilities[i], 0)
		}
		exponent = complex(shape+2*first, 0)*(logRatio-logRatio0) + complex(2*ends/width, 0)*(coth0-coth)
		return exponent, factor * special.Inverse(s)
	}, 0.5, tolerance)
	if err != nil {
		return collocation.Law{}, fmt.Errorf("heston: the integrated variance from %v to %v: %w", start, end, err)
	}
	cdf := func(y float64) float64 {
		if y <= 0 || y >= top {
			return min(max(y/top, 0), 1)
		}
		return min(max(integral.At(y/top)*math.Exp(y/top)/math.Pi, 0), 1)
	}
	quantile := func(p float64) float64 {
		y, _ := solve.Root(func(y float64) float64 { return cdf(y) - p }, mean, mean/2, 0, top) // finite on this range
		return y
	}
	return collocation.Law{CDF: cdf, Quantile: quantile, Support: &collocation.Interval{Upper: math.Inf(1)}}, nil
}

// besselLaw returns the probabilities, from the first that matters, of the law
// proportional to half²ⁿ/(n!·Γ(n + shape)).
func besselLaw(shape, half float64) (first float64, p []float64) {
	const negligible = 1e-15 // of the mode's probability
	square := half * half
	mode := math.Floor(max((math.Hypot(shape-1, 2*half)-shape+1)/2, 0))
	// Walk down from the mode to the first that matters, then up to the last.
	weight := 1.0
	for first = mode; first > 0 && weight > negligible; first-- {
		weight *= first * (first - 1 + shape) / square
	}
	var total float64
	for n := first; n <= mode || weight > negligible; n++ {
		p = append(p, weight)
		total += weight
		weight *= square / ((n + 1) * (n + shape))
	}
	for i := range p {
		p[i] /= total
	}
	return first, p
}
