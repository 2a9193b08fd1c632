package heston

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/quadrature/quantize"
)

// quantizedProblem asks for the means of some values, over the paths of one Brownian motion or two.
type quantizedProblem struct {
	model   Model
	motions int
	expiry  float64
	// payoff sets count values on a path: the underlying, then each call.
	payoff func(path *quantizedPath, values []float64)
	count  int
}

// extrapolate returns the means under a quantizer with no distortion, from those of two sizes.
func (q quantizedProblem) extrapolate(ctx context.Context, size int) ([]float64, error) {
	rough, roughDistortion, err := q.means(ctx, size/sizeRatio)
	if err != nil {
		return nil, err
	}
	means, distortion, err := q.means(ctx, size)
	if err != nil {
		return nil, err
	}
	// The error is taken to be in proportion to the distortion.
	beyond := distortion / (roughDistortion - distortion)
	for i := range means {
		means[i] += beyond * (means[i] - rough[i])
	}
	return means, check.Each("heston: the quantized prices", means, check.Finite)
}

// means returns those under one quantizer, and the variance that it lacks.
func (q quantizedProblem) means(ctx context.Context, size int) (means []float64, distortion float64, err error) {
	times := make([]float64, quantizedSteps+1)
	for k := range times {
		times[k] = q.expiry * float64(k) / quantizedSteps
	}
	product, err := quantize.Brownians(size, q.motions)
	if err != nil {
		return nil, 0, err
	}
	all, err := product.Paths(times)
	if err != nil {
		return nil, 0, err
	}
	distortion = product.Distortion()
	if q.motions > 1 {
		// An average lacks only the variance that the motions' own averages do. In all, that is expiry/3.
		distortion = q.expiry / 3
	}
	p := &quantizedPath{Model: q.model, dt: times[1]}
	p.roots, p.integrals = make([]float64, len(times)), make([]float64, len(times))
	means = make([]float64, q.count)
	values := make([]float64, q.count)
	for weight, path := range all {
		if ctx.Err() != nil {
			return nil, 0, ctx.Err()
		}
		p.solve(path)
		if q.motions > 1 {
			shared, own := timeAverage(path[0]), timeAverage(path[1])
			distortion -= weight * (p.Rho*p.Rho*shared*shared + p.ownShare()*own*own)
		}
		q.payoff(p, values)
		for i, x := range values {
			means[i] += weight * x
		}
	}
	return means, distortion, nil
}

// timeAverage applies the trapezoid rule to a motion that starts at 0.
func timeAverage(motion []float64) float64 {
	return (floats.Sum(motion) - motion[quantizedSteps]/2) / quantizedSteps
}

// quantizedPath is the variance along one path.
type quantizedPath struct {
	Model
	dt               float64
	roots, integrals []float64 // of the variance, by step
	own              []float64 // the price's other Brownian motion, if there is one
}

// solve takes implicit midpoint steps of y = √v, in Stratonovich's form: dy = ((κθ − ξ²/4)/(2y) − κy/2) dt + ξ/2 dW.
func (p *quantizedPath) solve(motions [][]float64) {
	w := motions[0]
	push := (p.Kappa*p.Theta - p.Xi*p.Xi/4) * p.dt / 4
	p.own = motions[len(motions)-1]
	p.roots[0] = math.Sqrt(p.V0)
	for k := 1; k < len(w); k++ {
		// The middle m solves damping·m² − centre·m − push = 0.
		damping := 1 + p.Kappa*p.dt/4
		centre := p.roots[k-1] + p.Xi*(w[k]-w[k-1])/4
		middle := (centre + math.Sqrt(centre*centre+4*damping*push)) / (2 * damping)
		p.roots[k] = math.Abs(2*middle - p.roots[k-1])
		p.integrals[k] = p.integrals[k-1] + p.dt*middle*middle
	}
}

// mean returns that of the level on a step, given the variance.
func (p *quantizedPath) mean(k int) float64 { return math.Exp(p.logMean(k)) }

// logMean is ρ·∫√v dW − ρ²/2·∫v dt, where the variance's own equation gives the first integral.
func (p *quantizedPath) logMean(k int) float64 {
	driven := (p.roots[k]*p.roots[k] - p.V0 - p.Kappa*(p.Theta*p.dt*float64(k)-p.integrals[k])) / p.Xi
	return p.Rho * (driven - p.Rho/2*p.integrals[k])
}

// average returns a weighted sum of the levels.
func (p *quantizedPath) average(weights []float64) (sum float64) {
	share := p.ownShare()
	var noise float64 // ∫√v against the price's own motion
	for k, weight := range weights {
		if k > 0 {
			noise += (p.roots[k-1] + p.roots[k]) / 2 * (p.own[k] - p.own[k-1])
		}
		sum += weight * math.Exp(p.logMean(k)+math.Sqrt(share)*noise-share/2*p.integrals[k])
	}
	return sum
}
