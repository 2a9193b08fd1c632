package market

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
)

// Family is a parametric model, as Chain.Fit sees it. The parameters should be
// of order 1.
type Family struct {
	// TimeValues sets dst to the undiscounted prices of the out-of-the-money options
	// on a forward of 1, under the parameters x.
	TimeValues func(dst, x []float64, expiry float64, strikes []float64) error
	// Starts are first guesses. The best of their ends is kept.
	Starts [][]float64
	// Lower and Upper bound the parameters.
	Lower, Upper []float64
	// Names, if not nil, are the parameters' names in Misfit.OnBound.
	Names []string
	// Weight scales a quote's squared error. Nil weighs all alike.
	Weight func(Quote) float64
}

// Misfit says how far a calibrated model is from the quotes.
type Misfit struct {
	// Errors are the model's implied volatilities less the quotes', in the
	// chain's order, and RMS is their root mean square. Neither is weighted.
	Errors []float64
	RMS    float64
	// Converged is false if the search ran out of iterations.
	Converged bool
	// OnBound names the parameters that ended on a bound, past which the quotes would pull them.
	OnBound []string
}

func newMisfit(errors []float64, converged bool) Misfit {
	rms := floats.Norm(errors, 2) / math.Sqrt(float64(len(errors)))
	return Misfit{Errors: errors, RMS: rms, Converged: converged}
}

// onBound returns the names of the parameters that are on a bound.
func (f Family) onBound(x []float64) (names []string) {
	const near = 1e-5 // of the range
	for i := range x {
		if min(x[i]-f.Lower[i], f.Upper[i]-x[i]) > near*min(f.Upper[i]-f.Lower[i], 1) {
			continue
		}
		if i < len(f.Names) {
			names = append(names, f.Names[i])
		} else {
			names = append(names, fmt.Sprintf("x[%d]", i))
		}
	}
	return names
}

// Fit returns the parameters that best match the chain's implied volatilities, by
// the Levenberg-Marquardt method. The models' Calibrate functions call it.
func (c *Chain) Fit(ctx context.Context, family Family) (x []float64, misfit Misfit, err error) {
	if c == nil || c.Len() == 0 {
		return nil, misfit, check.Missing("market: the chain of quotes")
	}
	if family.TimeValues == nil || len(family.Starts) == 0 {
		return nil, misfit, check.Missing("market: the family's TimeValues or Starts")
	}
	scales, err := c.scales(family.Weight)
	if err != nil {
		return nil, misfit, err
	}
	const tolerance = 1e-8 // a step that gains less than this share of the cost ends the search
	problem := solve.LeastSquares{
		Size:      len(scales),
		Lower:     family.Lower,
		Upper:     family.Upper,
		Tolerance: tolerance,
		Residuals: func(dst, x []float64) error {
			err := c.volErrors(dst, family, x)
			floats.Mul(dst, scales)
			return err
		},
	}
	best := solve.Minimum{Cost: math.Inf(1)}
	for _, start := range family.Starts {
		err := cmp.Or(
			check.Length("market: Lower", len(family.Lower), len(start)),
			check.Length("market: Upper", len(family.Upper), len(start)),
		)
		if err != nil {
			return nil, misfit, err
		}
		found, err := problem.Minimize(ctx, start)
		if err != nil {
			return nil, misfit, fmt.Errorf("calibration: %w", err)
		}
		if found.Cost <= best.Cost {
			best = found
		}
	}

	// The misfit is reported without the weights.
	err = c.volErrors(best.Residuals, family, best.X)
	misfit = newMisfit(best.Residuals, best.Converged)
	misfit.OnBound = family.onBound(best.X)
	return best.X, misfit, err
}

// scales returns the root of each quote's weight.
func (c *Chain) scales(weigh func(Quote) float64) (scales []float64, err error) {
	for _, s := range c.Slices {
		for _, q := range s.Quotes {
			weight := 1.0
			if weigh != nil {
				weight = weigh(q)
			}
			if err := check.NonNegative("market: a quote's weight", weight); err != nil {
				return nil, err
			}
			scales = append(scales, math.Sqrt(weight))
		}
	}
	return scales, nil
}

// leastPrice, on a forward of 1, is a thousand times a pricer's noise, and far under any tick.
const leastPrice = 1e-9

// volErrors compares the volatilities of the model's prices and the quotes'. Both are raised smoothly to leastPrice,
// so two that are too small to invert agree.
func (c *Chain) volErrors(dst []float64, family Family, x []float64) error {
	const unaffected = 1e6 // a price this many times the least would be raised by under 1e-12 of itself
	for _, s := range c.Slices {
		strikes := make([]float64, len(s.Quotes))
		for i, q := range s.Quotes {
			strikes[i] = q.Strike / s.Forward
		}
		if err := family.TimeValues(dst[:len(strikes)], x, s.Expiry, strikes); err != nil {
			return err
		}
		rootTime := math.Sqrt(s.Expiry)
		for i, q := range s.Quotes {
			least := leastPrice * min(strikes[i], 1)
			modelled, err := black.Deviation(1, strikes[i], math.Hypot(dst[i], least))
			if err != nil {
				return err
			}
			quoted := q.Vol * rootTime
			price := black.TimeValue(1, strikes[i], quoted)
			if price < unaffected*least {
				quoted, _ = black.Deviation(1, strikes[i], math.Hypot(price, least)) // it is within its bounds
			}
			dst[i] = (modelled - quoted) / rootTime
		}
		dst = dst[len(strikes):]
	}
	return nil
}
