package heston

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/quadrature/quantize"
)

// Quantized prices options with no random numbers, on the paths of a quantizer of Brownian motion. Along each, the variance
// solves an ordinary equation, which needs κθ ≥ ξ²/4. A quantizer lacks some of the motion's variance, so two sizes are
// extrapolated to none lacking.
//
// It is for study: the transforms are faster and exact, and judge its error. A price that is too far off is refused.
//
// G. Pagès and J. Printems, Functional quantization for numerics with an application to option pricing, Monte Carlo Methods
// and Applications 11 (2005).
type Quantized struct {
	Model Model
	// Size limits the paths of the larger quantizer, from 100 up. Zero means 10,000, or 200,000 for the two motions of an Asian.
	Size int
	// Tolerance is the error that is accepted, in volatility. Zero means 0.001, which many Asians miss; few miss 0.005.
	Tolerance float64
}

// quantizedSteps resolve the dozen or so sine waves of the largest quantizer.
const quantizedSteps = 48

// Calls returns undiscounted prices, by Black's formula along each path of the variance.
func (q Quantized) Calls(ctx context.Context, forward, expiry float64, strikes []float64) ([]float64, error) {
	if err := q.validate(forward, expiry, strikes); err != nil {
		return nil, err
	}
	prices, err := q.extrapolate(ctx, 1, cmp.Or(q.Size, 10_000), expiry, func(p *quantizedPath, values []float64) {
		mean, deviation := forward*p.mean(quantizedSteps), math.Sqrt(q.Model.ownShare()*p.integrals[quantizedSteps])
		values[0] = mean
		for i, strike := range strikes {
			values[1+i] = max(mean-strike, 0) + black.TimeValue(mean, strike, deviation)
		}
	}, 1+len(strikes))
	if err != nil {
		return nil, err
	}
	calls := byParity(prices[1:], prices[0], forward, strikes)
	exact, err := q.Model.Calls(nil, forward, expiry, strikes)
	for i := 0; i < len(strikes) && err == nil; i++ {
		err = q.checkMiss(calls[i]-exact[i], forward, strikes[i], expiry, 1)
	}
	return calls, err
}

// AsianCalls returns undiscounted prices of calls on the continuous average up to an expiry. It quantizes both Brownian motions.
func (q Quantized) AsianCalls(ctx context.Context, forward market.ForwardCurve, expiry float64, strikes []float64) ([]float64, error) {
	if forward == nil {
		return nil, check.Missing("heston: the forward curve")
	}
	forwards, mean := make([]float64, quantizedSteps+1), 0.0
	for k := range forwards {
		forwards[k] = forward.Forward(expiry*float64(k)/quantizedSteps) / quantizedSteps
		if k == 0 || k == quantizedSteps {
			forwards[k] /= 2
		}
		mean += forwards[k]
	}
	if err := cmp.Or(q.validate(mean, expiry, strikes), check.Each("heston: the forwards", forwards, check.Positive)); err != nil {
		return nil, err
	}
	price := func(size int) ([]float64, error) {
		prices, err := q.extrapolate(ctx, 2, size, expiry, func(p *quantizedPath, values []float64) {
			values[0] = p.average(forwards)
			for i, strike := range strikes {
				values[1+i] = max(values[0]-strike, 0)
			}
		}, 1+len(strikes))
		if err != nil {
			return nil, err
		}
		return byParity(prices[1:], prices[0], mean, strikes), nil
	}
	// There is no formula to compare with, so the error is taken as the change from a far smaller quantizer.
	size := cmp.Or(q.Size, 200_000)
	calls, err := price(size)
	if err != nil {
		return nil, err
	}
	rough, err := price(size / sizeRatio)
	for i := 0; i < len(strikes) && err == nil; i++ {
		const varianceShare = 1.0 / 3 // that an average has
		err = q.checkMiss(calls[i]-rough[i], mean, strikes[i], expiry, varianceShare)
	}
	return calls, err
}

func (q Quantized) validate(forward, expiry float64, strikes []float64) error {
	m := q.Model
	err := cmp.Or(
		m.validateStrip(forward, expiry, strikes),
		check.Positive("heston: the expiry", expiry),
		check.Positive("heston: Xi, to quantize,", m.Xi),
		check.Within("heston: Size", cmp.Or(q.Size, 100), 100, quantize.MaxPaths),
		check.NonNegative("heston: Tolerance", q.Tolerance),
	)
	if err == nil && m.Kappa*m.Theta < m.Xi*m.Xi/4 {
		return check.Invalid("heston: κθ", m.Kappa*m.Theta, fmt.Sprintf("at least ξ²/4, %.4g, to quantize; simulate instead", m.Xi*m.Xi/4))
	}
	return err
}

// checkMiss refuses the error of a price, on an underlying that has some share of the variance.
func (q Quantized) checkMiss(miss, forward, strike, expiry, share float64) error {
	const least = 1e-9 // of the forward
	vega := black.Vega(forward, strike, math.Sqrt(share*q.Model.totalVariance(expiry))) * math.Sqrt(share*expiry)
	if math.Abs(miss) <= cmp.Or(q.Tolerance, 0.001)*vega+least*forward {
		return nil
	}
	const what = "heston: %w: the quantized price at strike %v is about %.2g off in volatility; raise Size or Tolerance, or simulate"
	return fmt.Errorf(what, check.ErrNumerical, strike, math.Abs(miss)/vega)
}

// byParity corrects calls for the error in their underlying's mean. It blends them with those from the puts, as SKLinear does.
func byParity(calls []float64, mean, forward float64, strikes []float64) []float64 {
	for i, strike := range strikes {
		calls[i] += (forward - mean) * forward / (forward + max(strike, 0))
	}
	return calls
}

const sizeRatio = 10

// extrapolate returns the means of some values, to a quantizer with no distortion.
func (q Quantized) extrapolate(ctx context.Context, motions, size int, expiry float64, value func(*quantizedPath, []float64),
	count int) ([]float64, error) {
	times := make([]float64, quantizedSteps+1)
	for k := range times {
		times[k] = expiry * float64(k) / quantizedSteps
	}
	p := &quantizedPath{Model: q.Model, dt: times[1], roots: slices.Clone(times), integrals: slices.Clone(times)}
	var means [2][]float64
	var distortions [2]float64
	for j, paths := range []int{size / sizeRatio, size} {
		product, err := quantize.Brownians(paths, motions)
		if err != nil {
			return nil, err
		}
		all, err := product.Paths(times)
		if err != nil {
			return nil, err
		}
		means[j], distortions[j] = make([]float64, count), product.Distortion()
		if motions > 1 { // an average lacks only the variance that the motions' own averages do
			distortions[j] = expiry / 3
		}
		values := make([]float64, count)
		for weight, path := range all {
			if ctx.Err() != nil {
				return nil, ctx.Err()
			}
			p.solve(path)
			if motions > 1 {
				shared, own := timeAverage(path[0]), timeAverage(path[1])
				distortions[j] -= weight * (p.Rho*p.Rho*shared*shared + p.ownShare()*own*own)
			}
			value(p, values)
			for i, x := range values {
				means[j][i] += weight * x
			}
		}
	}
	beyond := distortions[1] / (distortions[0] - distortions[1])
	for i, small := range means[0] {
		means[1][i] += beyond * (means[1][i] - small)
	}
	return means[1], check.Each("heston: the quantized prices", means[1], check.Finite)
}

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
	w, push := motions[0], (p.Kappa*p.Theta-p.Xi*p.Xi/4)*p.dt/4
	p.own, p.roots[0] = motions[len(motions)-1], math.Sqrt(p.V0)
	for k := 1; k < len(w); k++ {
		// The middle m solves damping·m² − centre·m − push = 0.
		damping, centre := 1+p.Kappa*p.dt/4, p.roots[k-1]+p.Xi*(w[k]-w[k-1])/4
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
	share, noise := p.ownShare(), 0.0
	for k, weight := range weights {
		if k > 0 {
			noise += (p.roots[k-1] + p.roots[k]) / 2 * (p.own[k] - p.own[k-1])
		}
		sum += weight * math.Exp(p.logMean(k)+math.Sqrt(share)*noise-share/2*p.integrals[k])
	}
	return sum
}
