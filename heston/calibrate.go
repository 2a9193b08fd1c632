package heston

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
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
	// Errors are the model's implied volatilities less the quotes', in the
	// chain's order, and RMS is their root mean square. Neither is weighted.
	Errors []float64
	RMS    float64
	// Converged is false if the search ran out of iterations.
	Converged bool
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
// fit away from the rest: leave them out with the chain's Select.
func Calibrate(ctx context.Context, chain *market.Chain, settings Calibration) (Fit, error) {
	if chain == nil || chain.Len() == 0 {
		return Fit{}, check.Missing("heston: the chain of quotes")
	}
	scales, err := settings.scales(chain)
	if err != nil {
		return Fit{}, err
	}
	starts, err := settings.starts(chain)
	if err != nil {
		return Fit{}, err
	}
	problem := solve.LeastSquares{Size: len(scales), Lower: lowerBounds, Upper: upperBounds, Tolerance: 1e-8, Residuals: func(dst, x []float64) error {
		err := modelAt(x).volErrors(dst, chain)
		floats.Mul(dst, scales)
		return err
	}}
	best := solve.Minimum{Cost: math.Inf(1)}
	for _, start := range starts {
		found, err := problem.Minimize(ctx, start)
		if err != nil {
			return Fit{}, fmt.Errorf("heston: calibration: %w", err)
		}
		if found.Cost <= best.Cost {
			best = found
		}
	}
	fit := Fit{Model: modelAt(best.X), Errors: best.Residuals, Converged: best.Converged}
	if settings.Start != nil {
		fit.Model.Scheme = settings.Start.Scheme
	}
	err = fit.Model.volErrors(fit.Errors, chain)
	fit.RMS = floats.Norm(fit.Errors, 2) / math.Sqrt(float64(len(scales)))
	return fit, err
}

// scales returns the root of each quote's weight.
func (c Calibration) scales(chain *market.Chain) (scales []float64, err error) {
	for _, s := range chain.Slices {
		for _, q := range s.Quotes {
			weight := 1.0
			if c.Weight != nil {
				weight = c.Weight(q)
			}
			if err := check.NonNegative("heston: a quote's weight", weight); err != nil {
				return nil, err
			}
			scales = append(scales, math.Sqrt(weight))
		}
	}
	return scales, nil
}

func (c Calibration) starts(chain *market.Chain) ([][]float64, error) {
	if m := c.Start; m != nil {
		return [][]float64{{math.Sqrt(m.V0), m.Kappa, math.Sqrt(m.Theta), m.Xi, m.Rho}}, m.Validate()
	}
	short, long := atTheMoney(chain.Slices[0]), atTheMoney(chain.Slices[len(chain.Slices)-1])
	return [][]float64{{short, 2, long, 3 * long, -0.6}, {short, 0.5, long, 2 * long, 0.2}}, nil
}

// atTheMoney returns the volatility of the quote nearest the forward.
func atTheMoney(s market.Slice) (vol float64) {
	nearest := math.Inf(1)
	for _, q := range s.Quotes {
		if distance := math.Abs(q.Strike - s.Forward); distance < nearest {
			nearest, vol = distance, q.Vol
		}
	}
	return vol
}

func (m Model) volErrors(dst []float64, chain *market.Chain) error {
	for _, s := range chain.Slices {
		strikes := make([]float64, len(s.Quotes))
		for i, q := range s.Quotes {
			strikes[i] = q.Strike
		}
		values, err := m.timeValues(nil, s.Forward, s.Expiry, strikes)
		if err != nil {
			return err
		}
		for i, q := range s.Quotes {
			deviation, err := black.Deviation(s.Forward, q.Strike, values[i])
			if err != nil {
				return err
			}
			dst[i] = deviation/math.Sqrt(s.Expiry) - q.Vol
		}
		dst = dst[len(values):]
	}
	return nil
}
