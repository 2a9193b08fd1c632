package cev

import (
	"context"
	"fmt"

	"github.com/riskmc/riskmc/market"
)

// Fit is a calibrated model and how far it is from the quotes.
type Fit struct {
	// Model has a Forward of 1, so Sigma is the volatility at the money.
	Model Model
	market.Misfit
}

// Calibrate fits Sigma and Beta to a chain's implied volatilities by the
// Levenberg-Marquardt method. It keeps Beta at least 0.01.
func Calibrate(ctx context.Context, chain *market.Chain) (Fit, error) {
	modelAt := func(x []float64) Model { return Model{Forward: 1, Sigma: x[0], Beta: x[1]} }
	x, misfit, err := chain.Fit(ctx, market.Family{
		Starts: [][]float64{{0.3, 0.5}},
		Lower:  []float64{1e-4, 0.01},
		Upper:  []float64{10, 1},
		TimeValues: func(dst, x []float64, expiry float64, strikes []float64) error {
			for i, strike := range strikes {
				dst[i] = modelAt(x).At(expiry).timeValue(strike)
			}
			return nil
		},
	})
	if err != nil {
		return Fit{}, fmt.Errorf("cev: %w", err)
	}
	return Fit{modelAt(x), misfit}, nil
}
