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
	if s.deviation < 1e-8 {
		return black.Smile(s.deviation), nil
	}
	var errs [5]error
	s.call, errs[0] = m.transform(t, 0.5, callWeight)
	for side, order := range tailOrders {
		s.survival[side], errs[1+side] = m.transform(t, order, special.Inverse)
		s.density[side], errs[3+side] = m.transform(t, order, func(complex128) complex128 { return complex(s.deviation/100, 0) })
	}
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	return s, nil
}

// An inversion's error is multiplied by x^(−order), so levels under 1 use a small order.
var tailOrders = [2]float64{1.0 / 64, 0.5}

type smile struct {
	deviation         float64
	call              *fourier.Integral
	survival, density [2]*fourier.Integral
}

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
	return max(1-invert(s.survival, math.Log(min(x, 1e300))), 0)
}

func (s *smile) Prob(x float64) float64 {
	if x <= 0 {
		return 0
	}
	return invert(s.density, math.Log(min(x, 1e300))) * 100 / s.deviation / x
}

func (s *smile) Quantile(p float64) float64 {
	guess := black.Smile(s.deviation).Quantile(p)
	if !(p > 0 && p < 1) {
		return guess
	}
	logX, _ := solve.Root(func(logX float64) float64 { return 1 - p - invert(s.survival, logX) }, math.Log(guess), s.deviation/2, -700, 700) // finite on a finite range
	return math.Exp(logX)
}

func (s *smile) Call(strike float64) float64 {
	return max(1-strike, 0) + timeValue(s.call, 1, min(max(strike, 0), 1e300))
}
