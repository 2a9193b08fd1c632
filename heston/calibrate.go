package heston

import (
	"context"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/market"
)

// Calibration holds the settings of Calibrate. Its zero value works.
type Calibration struct {
	// Start is the first guess. Nil tries a few, made from the quotes.
	Start *Model
	// Weight scales a quote's squared error. Nil weighs all alike.
	Weight func(market.Quote) float64
}

// Fit is a calibrated model and how far it is from the quotes.
type Fit struct {
	Model Model
	market.Misfit
}

// The unknowns are √v0, κ, √θ, ξ and ρ.
var (
	lowerBounds = []float64{1e-3, 1e-3, 1e-3, 1e-3, -0.999}
	upperBounds = []float64{5, 50, 5, 10, 0.999}
)

func modelAt(x []float64) Model {
	return Model{V0: x[0] * x[0], Kappa: x[1], Theta: x[2] * x[2], Xi: x[3], Rho: x[4]}
}

// Calibrate fits the model to a chain's implied volatilities by the
// Levenberg-Marquardt method. It keeps κ ≤ 50, ξ ≤ 10 and |ρ| ≤ 0.999.
//
// The model cannot follow very short expiries or far wings, and they pull the
// fit away from the rest: weigh the quotes by the chain's VegaWeight, or leave them
// out with its Select. The fit's OnBound names any parameter that ended on a bound.
func Calibrate(ctx context.Context, chain *market.Chain, settings Calibration) (Fit, error) {
	if chain == nil || chain.Len() == 0 {
		return Fit{}, check.Missing("heston: the chain of quotes")
	}
	starts, err := settings.starts(chain)
	if err != nil {
		return Fit{}, err
	}
	x, misfit, err := chain.Fit(ctx, market.Family{
		Starts: starts, Lower: lowerBounds, Upper: upperBounds, Weight: settings.Weight,
		Names: []string{"V0", "Kappa", "Theta", "Xi", "Rho"},
		TimeValues: func(dst, x []float64, expiry float64, strikes []float64) error {
			_, err := modelAt(x).timeValues(dst, 1, expiry, strikes)
			return err
		},
	})
	if err != nil {
		return Fit{}, fmt.Errorf("heston: %w", err)
	}
	fit := Fit{modelAt(x), misfit}
	if settings.Start != nil {
		fit.Model.Scheme = settings.Start.Scheme
	}
	return fit, nil
}

func (c Calibration) starts(chain *market.Chain) ([][]float64, error) {
	if m := c.Start; m != nil {
		return [][]float64{{math.Sqrt(m.V0), m.Kappa, math.Sqrt(m.Theta), m.Xi, m.Rho}}, m.Validate()
	}
	short, long := chain.Slices[0].AtTheMoneyVol(), chain.Slices[len(chain.Slices)-1].AtTheMoneyVol()
	return [][]float64{{short, 2, long, 3 * long, -0.6}, {short, 0.5, long, 2 * long, 0.2}}, nil
}
