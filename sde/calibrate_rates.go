package sde

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/market/rates"
	"github.com/riskmc/riskmc/mc"
)

// RateCalibration is what a fit to swaptions takes as given.
type RateCalibration struct {
	Curves    rates.Curves
	Reversion float64
	// Tolerance is the share of its volatility by which a quote may be missed, before the fit is refused. Zero means 0.05.
	Tolerance float64
}

// CalibrateHullWhite returns the model that has one piece for each expiry of some swaptions. It reprices a swaption that is
// alone at its expiry, unless that needs a negative variance. Those that share one are fitted by least squares.
//
// The errors of the misfit are in the order of the swaptions, and each in its own type of volatility.
func CalibrateHullWhite(ctx context.Context, swaptions []rates.Swaption, c RateCalibration) (PiecewiseHullWhite, market.Misfit, error) {
	if err := (HullWhite{Reversion: c.Reversion}).Validate(); err != nil {
		return PiecewiseHullWhite{}, market.Misfit{}, err
	}
	g := gaussianFactor{reversion: c.Reversion}
	misfit, err := g.calibrate(ctx, swaptions, c)
	m := PiecewiseHullWhite{Reversion: c.Reversion, Times: g.times, Vols: g.values}
	return m, misfit, cmp.Or(err, m.Validate())
}

// CalibrateLGM is CalibrateHullWhite for the other form of the model.
func CalibrateLGM(ctx context.Context, swaptions []rates.Swaption, c RateCalibration) (LGM, market.Misfit, error) {
	if err := check.Within("sde: Reversion", c.Reversion, -1, 1); err != nil {
		return LGM{}, market.Misfit{}, err
	}
	g := gaussianFactor{reversion: c.Reversion, fades: true}
	misfit, err := g.calibrate(ctx, swaptions, c)
	m := LGM{Reversion: c.Reversion, Times: g.times, Alphas: g.values}
	return m, misfit, cmp.Or(err, m.Validate())
}

// calibrate finds the pieces. A swaption's price depends on them only through the factor's deviation at its expiry.
func (g *gaussianFactor) calibrate(ctx context.Context, swaptions []rates.Swaption, c RateCalibration) (market.Misfit, error) {
	misfit := market.Misfit{Errors: make([]float64, len(swaptions)), Converged: true}
	err := cmp.Or(check.Within("sde: the number of swaptions", len(swaptions), 1, MaxPieces), check.NonNegative("sde: Tolerance", c.Tolerance))
	options, byExpiry := make([]bondOption, len(swaptions)), map[float64][]int{}
	for i := 0; i < len(swaptions) && err == nil; i++ {
		options[i], err = g.newBondOption(swaptions[i], c.Curves)
		if err != nil {
			return misfit, fmt.Errorf("sde: swaptions[%d]: %w", i, err)
		}
		byExpiry[swaptions[i].Expiry], err = append(byExpiry[swaptions[i].Expiry], i), ctx.Err()
	}
	if err != nil {
		return misfit, err
	}
	past, from := mc.RateMoments{Decay: 1}, 0.0
	for piece, expiry := range slices.Sorted(maps.Keys(byExpiry)) {
		// A volatility is nearly in proportion to the deviation, so this has the least squares of their relative errors.
		var sum, squares float64
		for _, i := range byExpiry[expiry] {
			sum, squares = sum+1/options[i].deviation, squares+1/(options[i].deviation*options[i].deviation)
		}
		deviation := sum / squares

		g.times, g.values = append(g.times, expiry), append(g.values, 1)
		unit := g.within(piece, from, expiry)
		lacking := deviation*deviation - unit.Decay*unit.Decay*past.Variance
		g.values[piece] = math.Sqrt(max(lacking, 0) / unit.Variance)
		if lacking < 0 {
			misfit.OnBound = append(misfit.OnBound, fmt.Sprintf("the volatility up to %.4g years", expiry))
		}
		past, from = follow(past, g.within(piece, from, expiry)), expiry

		for _, i := range byExpiry[expiry] {
			misfit.Errors[i], err = c.miss(swaptions[i], options[i].price(math.Sqrt(past.Variance)))
			if err != nil {
				return misfit, fmt.Errorf("sde: swaptions[%d]: %w", i, err)
			}
		}
	}
	misfit.RMS = floats.Norm(misfit.Errors, 2) / math.Sqrt(float64(len(swaptions)))
	return misfit, nil
}

// miss returns the volatility of a price less a quote's, and refuses one that is too large.
func (c RateCalibration) miss(s rates.Swaption, price float64) (float64, error) {
	vol, err := s.ImpliedVol(c.Curves, price)
	if err == nil && !(math.Abs(vol/s.Vol-1) <= cmp.Or(c.Tolerance, 0.05)) {
		const allowed = "near %.4g, beside the other swaptions; leave it out, try another Reversion, or raise Tolerance"
		err = check.Invalid("Vol", s.Vol, fmt.Sprintf(allowed, vol))
	}
	return vol - s.Vol, err
}

// bondOption is a swaption as an option on Σ value·exp(−duration·y − duration²·Var(y)/2). Under the measure of its expiry,
// y is normal with mean zero, and a payer's sum rises with it.
type bondOption struct {
	values, durations []float64
	isReceiver        bool
	deviation         float64 // of y, that gives the quote's price
}

func (g gaussianFactor) newBondOption(s rates.Swaption, curves rates.Curves) (bondOption, error) {
	terms, err := s.Terms(curves)
	if err != nil {
		return bondOption{}, err
	}
	o := bondOption{isReceiver: terms.Option.Put}
	duration := func(t float64) float64 { return HullWhite{Reversion: g.reversion}.duration(t - s.Expiry) }
	add := func(amount, pay, duration float64) {
		o.values, o.durations = append(o.values, amount*curves.Discount.Discount(pay)), append(o.durations, duration)
		err = cmp.Or(err, checkGrowth(g.runaway(), pay))
	}
	for _, p := range s.Swap.Floating {
		add(terms.Curves.Growth(p), p.Pay, duration(p.Start)+duration(p.Pay)-duration(p.End))
		add(-1, p.Pay, duration(p.Pay))
	}
	for _, p := range s.Swap.Fixed {
		add(-terms.Option.Strike*p.Accrual, p.Pay, duration(p.Pay))
	}
	price, priceErr := s.Price(curves)
	if err := cmp.Or(err, priceErr); err != nil {
		return o, err
	}
	// Past the first, rates would swing by thousands of per cent. A price under the second tells nothing.
	const largestDeviation, leastPrice, tolerance = 1, 1e-12, 1e-6
	const guess = 0.01
	o.deviation, err = solve.Root(func(deviation float64) float64 { return o.price(deviation) - price }, guess, guess/2, 0, largestDeviation)
	if err != nil || price < leastPrice || !(math.Abs(o.price(o.deviation)/price-1) < tolerance) {
		return o, check.Invalid("the price", price, "one that a volatility of the model can give; check Vol and Strike")
	}
	return o, nil
}

// price is by Jamshidian's decomposition: all the terms are paid where y is past the one root of their sum.
func (o bondOption) price(deviation float64) (price float64) {
	const reach = 12 // deviations
	sum := func(z float64) (total float64) {
		for j, duration := range o.durations {
			total += o.values[j] * math.Exp(-duration*deviation*(z+duration*deviation/2))
		}
		return total
	}
	root, _ := solve.Root(sum, 0, 1, -reach-deviation*slices.Max(o.durations), reach) // it has no error between finite ends
	sign := 1.0
	if o.isReceiver {
		sign = -1
	}
	for j, duration := range o.durations {
		price += sign * o.values[j] * special.NormalCDF(-sign*(root+duration*deviation))
	}
	return max(price, 0)
}
