package heston

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/quadrature/quantize"
)

// Quantized prices options with no random numbers, on the paths of a quantizer of Brownian motion. Along each,
// the variance solves an ordinary equation, which needs κθ ≥ ξ²/4. A quantizer lacks some of the motion's
// variance, so two sizes are extrapolated to none lacking.
//
// It is for study: the transforms are faster and exact, and judge its error. A price that is too far off is refused.
//
// G. Pagès and J. Printems, Functional quantization for numerics with an application to option pricing, Monte
// Carlo Methods and Applications 11 (2005).
type Quantized struct {
	Model Model
	// Size limits the paths of the larger quantizer, from 100 up. Zero means 10,000, or 200,000 for the two
	// motions of an Asian.
	Size int
	// Tolerance is the error that is accepted, in volatility. Zero means 0.001, which many Asians miss; few miss 0.005.
	Tolerance float64
}

const (
	minSize, defaultSize, defaultAsianSize = 100, 10_000, 200_000
	defaultTolerance                       = 0.001
	// sizeRatio is that of the larger quantizer to the smaller.
	sizeRatio = 10
)

// quantizedSteps resolve the dozen or so sine waves of the largest quantizer.
const quantizedSteps = 48

// Calls returns undiscounted prices, by Black's formula along each path of the variance.
func (q Quantized) Calls(ctx context.Context, forward, expiry float64, strikes []float64) ([]float64, error) {
	if err := q.validate(forward, expiry, strikes); err != nil {
		return nil, err
	}
	payoff := func(p *quantizedPath, values []float64) {
		mean := forward * p.mean(quantizedSteps)
		deviation := math.Sqrt(q.Model.ownShare() * p.integrals[quantizedSteps])
		values[0] = mean
		for i, strike := range strikes {
			values[1+i] = max(mean-strike, 0) + black.TimeValue(mean, strike, deviation)
		}
	}
	problem := quantizedProblem{model: q.Model, motions: 1, expiry: expiry, count: 1 + len(strikes), payoff: payoff}
	prices, err := problem.extrapolate(ctx, cmp.Or(q.Size, defaultSize))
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

// AsianCalls returns undiscounted prices of calls on the continuous average up to an expiry. It quantizes both
// Brownian motions.
func (q Quantized) AsianCalls(ctx context.Context, forward market.ForwardCurve, expiry float64,
	strikes []float64) ([]float64, error) {
	if check.IsNil(forward) {
		return nil, check.Missing("heston: the forward curve")
	}
	// Each forward carries its weight in the trapezoid rule, so their sum is the average's mean.
	forwards := make([]float64, quantizedSteps+1)
	var mean float64
	for k := range forwards {
		forwards[k] = forward.Forward(expiry*float64(k)/quantizedSteps) / quantizedSteps
		if k == 0 || k == quantizedSteps {
			forwards[k] /= 2
		}
		mean += forwards[k]
	}
	err := cmp.Or(q.validate(mean, expiry, strikes), check.Each("heston: the forwards", forwards, check.Positive))
	if err != nil {
		return nil, err
	}
	payoff := func(p *quantizedPath, values []float64) {
		values[0] = p.average(forwards)
		for i, strike := range strikes {
			values[1+i] = max(values[0]-strike, 0)
		}
	}
	problem := quantizedProblem{model: q.Model, motions: 2, expiry: expiry, count: 1 + len(strikes), payoff: payoff}
	price := func(size int) ([]float64, error) {
		prices, err := problem.extrapolate(ctx, size)
		if err != nil {
			return nil, err
		}
		return byParity(prices[1:], prices[0], mean, strikes), nil
	}
	// There is no formula to compare with, so the error is taken as the change from a far smaller quantizer.
	size := cmp.Or(q.Size, defaultAsianSize)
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
		check.Within("heston: Size", cmp.Or(q.Size, minSize), minSize, quantize.MaxPaths),
		check.NonNegative("heston: Tolerance", q.Tolerance),
	)
	if err == nil && m.Kappa*m.Theta < m.Xi*m.Xi/4 {
		allowed := fmt.Sprintf("at least ξ²/4, %.4g, to quantize; simulate instead", m.Xi*m.Xi/4)
		return check.Invalid("heston: κθ", m.Kappa*m.Theta, allowed)
	}
	return err
}

// checkMiss refuses the error of a price, on an underlying that has some share of the variance.
func (q Quantized) checkMiss(miss, forward, strike, expiry, share float64) error {
	const least = 1e-9 // of the forward
	vega := black.Vega(forward, strike, math.Sqrt(share*q.Model.totalVariance(expiry))) * math.Sqrt(share*expiry)
	if math.Abs(miss) <= cmp.Or(q.Tolerance, defaultTolerance)*vega+least*forward {
		return nil
	}
	const what = "heston: %w: the quantized price at strike %v is about %.2g off in volatility; " +
		"raise Size or Tolerance, or simulate"
	return fmt.Errorf(what, check.ErrNumerical, strike, math.Abs(miss)/vega)
}

// byParity corrects calls for the error in their underlying's mean. It blends them with those from the puts, as
// SKLinear does.
func byParity(calls []float64, mean, forward float64, strikes []float64) []float64 {
	for i, strike := range strikes {
		calls[i] += (forward - mean) * forward / (forward + max(strike, 0))
	}
	return calls
}
