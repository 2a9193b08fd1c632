package sde

import (
	"cmp"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/mc"
)

// HullWhite is the one-factor model of the short rate, r = φ(t) + x, where
//
//	dx = −Reversion·x dt + Vol dW
//
// and φ fits today's curve. Its state is (B(0,t)/P(0,t), x): the path's discount
// factor over the curve's, so it fits any curve. Its steps are exact.
type HullWhite struct {
	Reversion float64 // from −1 to 100
	Vol       float64 // of the rate itself, such as 0.01; at most 1
}

// Limits on the models of rates.
const (
	lowestReversion     = -1
	highestReversion    = 100
	highestLGMReversion = 1
	maxRateVol          = 1
)

// Validate reports what is wrong with the parameters, if anything.
func (m HullWhite) Validate() error {
	return cmp.Or(
		check.Within("sde: Reversion", m.Reversion, lowestReversion, highestReversion),
		check.Within("sde: Vol", m.Vol, 0, maxRateVol),
	)
}

// checkGrowth refuses a time over which a factor that runs away at some speed would swamp the digits of a price.
func checkGrowth(speed, t float64) error {
	const most = 20 // as an exponent
	if speed*t > most {
		return check.Invalid("sde: the time", t, fmt.Sprintf("at most %.4g under this Reversion", most/speed))
	}
	return nil
}

// VolAt and Breaks make the model an mc.Gaussian.
func (m HullWhite) VolAt(float64) float64 { return m.Vol }

// Breaks returns none.
func (m HullWhite) Breaks() []float64 { return nil }

// duration is the sensitivity of ∫x dt, over a time, to x at its start.
func (m HullWhite) duration(t float64) float64 { return t * special.Decay(m.Reversion*t) }

// integrals returns those of the duration and of its square, from 0 to t.
func (m HullWhite) integrals(t float64) (first, second float64) {
	// Below this the closed forms cancel, and 18 terms of the series reach rounding.
	const seriesBelow, terms, negligible = 0.5, 18, 1e-18
	a := m.Reversion
	if math.Abs(a*t) > seriesBelow {
		b := m.duration(t)
		return (t - b) / a, (t - b - a*b*b/2) / (a * a)
	}
	// first = t² Σ (−at)ⁿ/(n+2)!      second = t³ Σ (2ⁿ⁺² − 2)(−at)ⁿ/(n+3)!
	term, power := 0.5, 4.0
	for n := 0.0; n < terms && math.Abs(term*power) > negligible; n++ {
		first += term
		second += term * (power - 2) / (n + 3)
		term *= -a * t / (n + 3)
		power *= 2
	}
	return t * t * first, t * t * t * second
}

// Moments makes the model an mc.GaussianRate.
func (m HullWhite) Moments(from, to float64) mc.RateMoments {
	t := to - from
	variance := m.Vol * m.Vol
	duration := m.duration(t)
	decay := max(1-m.Reversion*duration, 0) // exp(−Reversion·t)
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
	if err := m.Validate(); err != nil {
		return mc.Stepper{}, err
	}
	return m.factor().discretize(grid)
}

// Bond returns the function from the state at time t to P(t, maturity) over its
// forward value, which makes the model an xva.RateModel.
func (m HullWhite) Bond(t, maturity float64) (func(dst []float64, state [][]float64), error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	return m.factor().bond(t, maturity)
}

func (m HullWhite) factor() gaussianFactor {
	return gaussianFactor{reversion: m.Reversion, pieces: pieces{[]float64{1}, []float64{m.Vol}}}
}

// PiecewiseHullWhite is HullWhite with a term structure: Vols[i] holds up to Times[i], and the last also after its
// time. A step ends wherever the volatility jumps.
type PiecewiseHullWhite struct {
	Reversion float64   // from −1 to 100
	Times     []float64 // increasing and positive
	Vols      []float64 // at most 1
}

func (m PiecewiseHullWhite) factor() gaussianFactor {
	return gaussianFactor{reversion: m.Reversion, pieces: pieces{m.Times, m.Vols}}
}

// Validate reports what is wrong with the parameters, if anything.
func (m PiecewiseHullWhite) Validate() error {
	return cmp.Or(HullWhite{Reversion: m.Reversion}.Validate(), m.factor().validate("sde: Vols", maxRateVol))
}

// Discretize makes the model an mc.Process. Factor 0 is W.
func (m PiecewiseHullWhite) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if err := m.Validate(); err != nil {
		return mc.Stepper{}, err
	}
	return m.factor().discretize(grid)
}

// Bond is as for HullWhite.
func (m PiecewiseHullWhite) Bond(t, maturity float64) (func(dst []float64, state [][]float64), error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	return m.factor().bond(t, maturity)
}

// Moments makes the model an mc.GaussianRate. It must be valid.
func (m PiecewiseHullWhite) Moments(from, to float64) mc.RateMoments {
	return m.factor().moments(from, to)
}

// VolAt and Breaks make the model an mc.Gaussian.
func (m PiecewiseHullWhite) VolAt(t float64) float64 { return m.factor().at(t) }

// Breaks returns all the Times but the last.
func (m PiecewiseHullWhite) Breaks() []float64 { return m.factor().breaks() }
