package sde_test

import (
	"math"
	"testing"

	"github.com/riskmc/riskmc/internal/testkit"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/market/rates"
	"github.com/riskmc/riskmc/sde"
)

func annual(start, end float64) (s rates.Swap) {
	for t := start; t < end; t++ {
		s.Fixed = append(s.Fixed, rates.Period{Start: t, End: t + 1, Pay: t + 1, Accrual: 1})
	}
	s.Floating = s.Fixed
	return s
}

var flatCurves = sde.RateCalibration{Curves: rates.Curves{Discount: market.FlatRate(0.03)}, Reversion: 0.05}

// The volatilities are those of QuantLib 1.29's Jamshidian prices, under a reversion of 5% and a volatility of 1%.
func TestCalibrationRecoversQuantLibsModel(t *testing.T) {
	strike, expiries := 0.035, []float64{1, 3, 7}
	for volType, vols := range map[rates.VolType][]float64{
		rates.Normal:    {0.00820358962736822, 0.008151692094642919, 0.008140680556929118},
		rates.Lognormal: {0.19247699253929607, 0.19184339457276614, 0.19277567150173622},
	} {
		var quotes []rates.Swaption
		for i, expiry := range expiries {
			quotes = append(quotes, rates.Swaption{
				Swap: annual(expiry, 10), Expiry: expiry, Strike: &strike, Vol: vols[i], Type: volType, Shift: 0.01,
			})
		}
		hullWhite, misfit, err := sde.CalibrateHullWhite(t.Context(), quotes, flatCurves)
		lgm, _, lgmErr := sde.CalibrateLGM(t.Context(), quotes, flatCurves)
		if err != nil || lgmErr != nil || misfit.RMS > 1e-8 {
			t.Fatal(err, lgmErr, misfit)
		}
		for i, expiry := range expiries {
			testkit.Relative(t, "volatility", hullWhite.Vols[i], 0.01, 1e-5)
			testkit.Relative(t, "LGM's variance", lgm.Moments(0, expiry).Variance, 1e-3*-math.Expm1(-0.1*expiry), 1e-5)
		}
	}
}

func TestSwaptionsThatNeedANegativeVarianceAreRefused(t *testing.T) {
	_, _, err := sde.CalibrateHullWhite(t.Context(), []rates.Swaption{
		{Swap: annual(4, 10), Expiry: 4, Vol: 0.012, Type: rates.Normal},
		{Swap: annual(5, 10), Expiry: 5, Vol: 0.005, Type: rates.Normal},
	}, flatCurves)
	testkit.Invalid(t, err, "swaptions[1]")
}

func TestCalibrateBlackTakesOutTheRatesPart(t *testing.T) {
	// With no reversion, the variance is σ²T + ρ·σ·s·T² + s²T³/3.
	const s, rho, expiry = 0.01, 0.3, 10
	c := sde.BlackCalibration{Rates: sde.HullWhite{Vol: s}, WithRates: rho}
	vol := testkit.Must(sde.CalibrateBlack([]float64{expiry}, []float64{0.1}, c)).Vols[0]
	testkit.Near(t, "variance", vol*vol+rho*vol*s*expiry+s*s*expiry*expiry/3, 0.01, 1e-12)

	_, err := sde.CalibrateBlack([]float64{30}, []float64{0.1}, c)
	testkit.Invalid(t, err, "which the rates and the earlier quotes give")
}
