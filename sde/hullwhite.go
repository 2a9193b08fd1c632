package sde

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/perstep"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// HullWhite is the one-factor model of the short rate, r = φ(t) + x, where
//
//	dx = −Reversion·x dt + Vol dW
//
// and φ fits today's curve. Its state is (B(0,t)/P(0,t), x): the path's discount
// factor over the curve's, so it fits any curve. Its steps are exact.
type HullWhite struct {
	Reversion float64 // from 0 to 100
	Vol       float64 // of the rate itself, such as 0.01; at most 1
}

// Validate reports what is wrong with the parameters, if anything.
func (m HullWhite) Validate() error {
	return cmp.Or(check.Within("sde: Reversion", m.Reversion, 0, 100), check.Within("sde: Vol", m.Vol, 0, 1))
}

// duration is the sensitivity of ∫x dt, over a time, to x at its start.
func (m HullWhite) duration(t float64) float64 { return t * special.Decay(m.Reversion*t) }

// integrals returns those of the duration and of its square, from 0 to t.
func (m HullWhite) integrals(t float64) (first, second float64) {
	// Below this the closed forms cancel, and 18 terms of the series reach rounding.
	const seriesBelow, terms = 0.5, 18
	a := m.Reversion
	if a*t > seriesBelow {
		b := m.duration(t)
		return (t - b) / a, (t - b - a*b*b/2) / (a * a)
	}
	// first = t² Σ (−at)ⁿ/(n+2)!      second = t³ Σ (2ⁿ⁺² − 2)(−at)ⁿ/(n+3)!
	term, power := 0.5, 4.0
	for n := 0.0; n < terms && math.Abs(term*power) > 1e-18; n++ {
		first += term
		second += term * (power - 2) / (n + 3)
		term *= -a * t / (n + 3)
		power *= 2
	}
	return t * t * first, t * t * t * second
}

// Moments makes the model an mc.GaussianRate.
func (m HullWhite) Moments(from, to float64) mc.RateMoments {
	t, variance := to-from, m.Vol*m.Vol
	duration := m.duration(t)
	decay := max(1-m.Reversion*duration, 0)
	_, second := m.integrals(t)
	return mc.RateMoments{
		Decay:            decay,
		Duration:         duration,
		Variance:         variance * duration * (1 + decay) / 2,
		Covariance:       variance * duration * duration / 2,
		IntegralVariance: variance * second,
	}
}

// Discretize makes the model an mc.Process. Factor 0 is W.
func (m HullWhite) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	steps, err := grid.Steps(math.Inf(1))
	if err := cmp.Or(m.Validate(), err); err != nil {
		return mc.Stepper{}, err
	}
	// The noise of ∫x over a step loads on W and on one more normal.
	type loadings struct{ root, duration, shared, own, variance float64 }
	constants := perstep.Build(steps, func(dt float64) loadings {
		first, second := m.integrals(dt)
		return loadings{m.Vol * math.Sqrt(dt), m.duration(dt), m.Vol * first / math.Sqrt(dt), m.Vol * math.Sqrt(max(second-first*first/dt, 0)), m.Vol * m.Vol * second}
	})
	return mc.Stepper{Steps: steps, Initial: []float64{1, 0}, Factors: 2, Derived: 1, Advance: func(k int, b *mc.Block) {
		c, level, x, w, integral := constants[k], b.State[0], b.State[1], b.Normals[0], b.Normals[1]
		vec.Affine(integral, integral, c.own, 0)
		vec.AddScaled(integral, integral, w, c.shared)
		vec.AddScaled(integral, integral, x, c.duration)
		vec.AddScaled(x, x, integral, -m.Reversion)
		vec.AddScaled(x, x, w, c.root)
		vec.MulExp(level, level, integral, -1, -m.convexity(steps[k].From, c.duration)-c.variance/2)
	}}, nil
}

// convexity is what keeps a bond of this duration, seen at time t, on the curve.
func (m HullWhite) convexity(t, duration float64) float64 {
	return m.Vol * m.Vol * duration * (duration*t*special.Decay(2*m.Reversion*t) + math.Pow(m.duration(t), 2)) / 2
}

// Bond returns the function from the state at time t to P(t, maturity) over its
// forward value, which makes the model an xva.RateModel.
func (m HullWhite) Bond(t, maturity float64) (func(dst []float64, state [][]float64), error) {
	duration := m.duration(maturity - t)
	convexity := m.convexity(t, duration)
	return func(dst []float64, state [][]float64) {
		vec.Affine(dst, state[1], -duration, -convexity)
		vec.Exp(dst, dst)
	}, cmp.Or(m.Validate(), check.NonNegative("sde: the time", t), check.NonNegative("sde: the time to maturity", maturity-t))
}
