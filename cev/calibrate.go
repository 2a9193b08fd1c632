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

// Calibration holds the settings of a fit. Its zero value works.
type Calibration struct {
	// Weight scales a quote's squared error. Nil weighs all alike.
	Weight func(market.Quote) float64
}

// Calibrate is CalibrateWith, with the default settings.
func Calibrate(ctx context.Context, chain *market.Chain) (Fit, error) {
	return CalibrateWith(ctx, chain, Calibration{})
}

// CalibrateWith fits Sigma and Beta to a chain's implied volatilities by the
// Levenberg-Marquardt method. It keeps Beta at least 0.01.
func CalibrateWith(ctx context.Context, chain *market.Chain, settings Calibration) (Fit, error) {
	modelAt := func(x []float64) Model { return Model{Forward: 1, Sigma: x[0], Beta: x[1]} }
	x, misfit, err := chain.Fit(ctx, market.Family{
		Starts: [][]float64{{0.3, 0.5}},
		Lower:  []float64{1e-4, 0.01},
		Upper:  []float64{10, 1},
		Names:  []string{"Sigma", "Beta"},
		Weight: settings.Weight,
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
