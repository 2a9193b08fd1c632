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

// CalibrateHullWhite returns the model that has one piece for each expiry of some swaptions. It reprices a swaption
// that is alone at its expiry, unless that needs a negative variance. Those that share one are fitted by least squares.
//
// The errors of the misfit are in the order of the swaptions, and each in its own type of volatility.
func CalibrateHullWhite(
	ctx context.Context, swaptions []rates.Swaption, c RateCalibration,
) (PiecewiseHullWhite, market.Misfit, error) {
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
	if err := check.Within("sde: Reversion", c.Reversion, lowestReversion, highestLGMReversion); err != nil {
		return LGM{}, market.Misfit{}, err
	}
	g := gaussianFactor{reversion: c.Reversion, fades: true}
	misfit, err := g.calibrate(ctx, swaptions, c)
	m := LGM{Reversion: c.Reversion, Times: g.times, Alphas: g.values}
	return m, misfit, cmp.Or(err, m.Validate())
}

// calibrate finds the pieces. A swaption's price depends on them only through the factor's deviation at its expiry.
func (g *gaussianFactor) calibrate(
	ctx context.Context, swaptions []rates.Swaption, c RateCalibration,
) (market.Misfit, error) {
	misfit := market.Misfit{Errors: make([]float64, len(swaptions)), Converged: true}
	err := cmp.Or(
		check.Within("sde: the number of swaptions", len(swaptions), 1, MaxPieces),
		check.NonNegative("sde: Tolerance", c.Tolerance),
	)
	if err != nil {
		return misfit, err
	}
	options := make([]bondOption, len(swaptions))
	byExpiry := map[float64][]int{}
	for i, swaption := range swaptions {
		options[i], err = g.newBondOption(swaption, c.Curves)
		if err != nil {
			return misfit, fmt.Errorf("sde: swaptions[%d]: %w", i, err)
		}
		if err := ctx.Err(); err != nil {
			return misfit, err
		}
		byExpiry[swaption.Expiry] = append(byExpiry[swaption.Expiry], i)
	}

	past := mc.RateMoments{Decay: 1}
	var from float64
	for piece, expiry := range slices.Sorted(maps.Keys(byExpiry)) {
		deviation := commonDeviation(options, byExpiry[expiry])

		// deviation² = decay²·(the variance so far) + value²·(the variance of a piece whose value is 1)
		g.times = append(g.times, expiry)
		g.values = append(g.values, 1)
		unit := g.within(piece, from, expiry)
		lacking := deviation*deviation - unit.Decay*unit.Decay*past.Variance
		g.values[piece] = math.Sqrt(max(lacking, 0) / unit.Variance)
		if lacking < 0 {
			misfit.OnBound = append(misfit.OnBound, fmt.Sprintf("the volatility up to %.4g years", expiry))
		}
		past = follow(past, g.within(piece, from, expiry))
		from = expiry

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

// commonDeviation returns the factor's deviation that best fits the chosen options. A volatility is nearly in
// proportion to the deviation, so this has the least squares of their relative errors.
func commonDeviation(options []bondOption, chosen []int) float64 {
	var sum, squares float64
	for _, i := range chosen {
		own := options[i].deviation
		sum += 1 / own
		squares += 1 / (own * own)
	}
	return sum / squares
}

// miss returns the volatility of a price less a quote's, and refuses one that is too large.
func (c RateCalibration) miss(s rates.Swaption, price float64) (float64, error) {
	const defaultTolerance = 0.05
	vol, err := s.ImpliedVol(c.Curves, price)
	if err == nil && !(math.Abs(vol/s.Vol-1) <= cmp.Or(c.Tolerance, defaultTolerance)) {
		const allowed = "near %.4g, beside the other swaptions; leave it out, try another Reversion, or raise Tolerance"
		err = check.Invalid("Vol", s.Vol, fmt.Sprintf(allowed, vol))
	}
	return vol - s.Vol, err
}
