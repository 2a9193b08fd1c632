package heston

import (
	"cmp"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/fourier"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Price returns the undiscounted price of a European option. To price several
// strikes of one expiry, Calls is much faster.
func (m Model) Price(forward float64, option market.Option) (float64, error) {
	values, err := m.timeValues(nil, forward, option.Expiry, []float64{option.Strike})
	if err != nil {
		return 0, err
	}
	return option.Intrinsic(forward) + values[0], nil
}

// Calls returns the undiscounted prices of calls with one expiry, in dst if it is
// not nil. It panics if dst then has another length than strikes.
//
// The method is Lewis's integral. The error is under 1e-11·√(forward·strike),
// and a time value smaller than the error is returned as zero.
func (m Model) Calls(dst []float64, forward, expiry float64, strikes []float64) ([]float64, error) {
	dst, err := m.timeValues(dst, forward, expiry, strikes)
	for i := range dst {
		dst[i] += max(forward-strikes[i], 0)
	}
	return dst, err
}

const (
	panelTolerance = 1e-12 // of the Fourier integrals
	priceNoise     = 1e-12 // of √(forward·strike); a smaller time value is zero
	lewisOrder     = 0.5   // of the moment on whose line calls are integrated
)

func (m Model) timeValues(dst []float64, forward, expiry float64, strikes []float64) ([]float64, error) {
	if err := m.validateStrip(forward, expiry, strikes); err != nil {
		return nil, err
	}
	dst = check.Destination(dst, len(strikes))
	integral, err := m.transform(expiry, lewisOrder, callWeight)
	if err != nil {
		return nil, err
	}
	logStrikes, lewis := make([]float64, len(strikes)), make([]float64, len(strikes))
	for i, strike := range strikes {
		logStrikes[i] = logMoneyness(forward, strike)
	}
	integral.Map(lewis, logStrikes)
	for i, strike := range strikes {
		dst[i] = timeValue(lewis[i], forward, strike)
	}
	return dst, nil
}

func (m Model) validateStrip(forward, expiry float64, strikes []float64) error {
	return cmp.Or(
		m.Validate(),
		check.Positive("heston: forward", forward),
		check.Within("heston: expiry", expiry, 0, mc.MaxTime),
		check.Each("heston: strikes", strikes, check.NonNegative),
	)
}

// callWeight is the transform of a call's payoff, up to its sign.
func callWeight(s complex128) complex128 { return special.Inverse(s * (1 - s)) }

// transform expands E[X^s]·weight(s) on the line s = order + iu.
func (m Model) transform(expiry, order float64, weight func(s complex128) complex128) (*fourier.Integral, error) {
	integral, err := fourier.New(func(u float64) (exponent, factor complex128) {
		return m.exponent(complex(u, -order), expiry), weight(complex(order, u))
	}, order/2, panelTolerance)
	if err != nil {
		return nil, fmt.Errorf("heston: at expiry %v: %w", expiry, err)
	}
	return integral, nil
}

// logMoneyness is where Lewis's integral is taken. A strike of zero needs none.
func logMoneyness(forward, strike float64) float64 {
	return math.Log(cmp.Or(strike, forward)) - math.Log(forward)
}

// timeValue is Lewis's formula: min(forward, strike) − √(forward·strike)·integral/π.
func timeValue(integral, forward, strike float64) float64 {
	if strike == 0 {
		return 0
	}
	scale := math.Sqrt(forward) * math.Sqrt(strike)
	ceiling := min(forward, strike)
	value := ceiling - scale*(integral/math.Pi)
	if value < priceNoise*scale {
		return 0
	}
	return min(value, ceiling)
}
