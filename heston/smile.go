package heston

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/fourier"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/market"
)

// Smile returns the law of X(t), by Fourier inversion, which makes the model a
// market.Surface. Probabilities have an absolute error near 1e-11.
func (m Model) Smile(t float64) (market.Smile, error) {
	if err := m.validateStrip(1, t, nil); err != nil {
		return nil, err
	}
	s := &smile{deviation: math.Sqrt(m.totalVariance(t))}
	if s.deviation < leastDeviation {
		return black.Smile(s.deviation), nil
	}
	var errs [5]error
	s.call, errs[0] = m.transform(t, lewisOrder, callWeight)
	densityWeight := func(complex128) complex128 { return complex(s.deviation/densityDivisor, 0) }
	for side, order := range tailOrders {
		s.survival[side], errs[1+side] = m.transform(t, order, special.Inverse)
		s.density[side], errs[3+side] = m.transform(t, order, densityWeight)
	}
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	return s, nil
}

const (
	// leastDeviation is that of log X under which the law is taken as lognormal.
	leastDeviation = 1e-8
	// A density is inverted times deviation/densityDivisor, so that the integral's absolute tolerance suits any width.
	densityDivisor = 100
	// These keep a level and its logarithm finite.
	largestLevel, largestLog = 1e300, 700
)

// An inversion's error is multiplied by x^(−order), so levels under 1 use a small order.
var tailOrders = [2]float64{1.0 / 64, 0.5}

type smile struct {
	deviation         float64
	call              *fourier.Integral
	survival, density [2]*fourier.Integral
}

// invert takes the integral, of one for each of the tailOrders, that suits a level.
func invert(integrals [2]*fourier.Integral, logX float64) float64 {
	side := 0
	if logX > 0 {
		side = 1
	}
	return max(integrals[side].At(logX)*math.Exp(-tailOrders[side]*logX)/math.Pi, 0)
}

func (s *smile) CDF(x float64) float64 {
	if x <= 0 {
		return 0
	}
	return max(1-invert(s.survival, math.Log(min(x, largestLevel))), 0)
}

func (s *smile) Prob(x float64) float64 {
	if x <= 0 {
		return 0
	}
	return invert(s.density, math.Log(min(x, largestLevel))) * densityDivisor / s.deviation / x
}

func (s *smile) Quantile(p float64) float64 {
	guess := black.Smile(s.deviation).Quantile(p)
	if !(p > 0 && p < 1) {
		return guess
	}
	residual := func(logX float64) float64 { return 1 - p - invert(s.survival, logX) }
	logX, _ := solve.Root(residual, math.Log(guess), s.deviation/2, -largestLog, largestLog) // finite on this range
	return math.Exp(logX)
}

func (s *smile) Call(strike float64) float64 {
	inside := min(max(strike, 0), largestLevel)
	return max(1-strike, 0) + timeValue(s.call.At(logMoneyness(1, inside)), 1, inside)
}
