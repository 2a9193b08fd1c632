package sde

import (
	"cmp"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/gauss"
	"github.com/riskmc/riskmc/mc"
)

// GaussianRates is a model such as HullWhite, PiecewiseHullWhite or LGM.
type GaussianRates interface {
	mc.GaussianRate
	mc.Gaussian
}

// BlackCalibration holds the rates that also move a forward price. The zero value has none.
type BlackCalibration struct {
	// Rates are those of the currency that the price is in. For an exchange rate, ForeignRates are those of the currency
	// that it is the price of. Either may be nil.
	Rates, ForeignRates GaussianRates
	// These are the correlations of the price with each, and between the two.
	WithRates, WithForeignRates, BetweenRates float64
}

// CalibrateBlack returns the model under which options have some implied volatilities at some increasing expiries, once the
// rates have added their part. Taking the quoted volatility for the model's would count that part twice.
func CalibrateBlack(expiries, vols []float64, c BlackCalibration) (PiecewiseBlack, error) {
	if err := (PiecewiseBlack{expiries, vols}).Validate(); err != nil {
		return PiecewiseBlack{}, err
	}
	var vol float64 // of the piece being fitted
	ratio, err := c.ratio(func(float64) float64 { return vol }, expiries[len(expiries)-1])
	if err != nil {
		return PiecewiseBlack{}, err
	}
	var m PiecewiseBlack
	past, from := gauss.Empty(), 0.0
	for i, expiry := range expiries {
		with := func(trial float64) *gauss.Span {
			vol = trial
			whole, piece := past, ratio.Over(from, expiry)
			whole.Extend(&piece)
			return &whole
		}
		// variance = least + length·(vol − lowest)², where lowest is the vol that hedges the rates best
		length, still := expiry-from, with(0).Variance()
		lowest := (still + length - with(1).Variance()) / (2 * length)
		least, wanted := still-length*lowest*lowest, vols[i]*vols[i]*expiry
		reachable := least + length*min(lowest, 0)*min(lowest, 0)
		const rounding = 1e-12
		if wanted < reachable-rounding {
			const allowed = "at least %.4g, which the rates and the earlier quotes give by that expiry"
			return m, check.Invalid(fmt.Sprintf("sde: vols[%d]", i), vols[i], fmt.Sprintf(allowed, math.Sqrt(reachable/expiry)))
		}
		fitted := max(lowest+math.Sqrt(max(wanted-least, 0)/length), 0)
		m.Times, m.Vols = append(m.Times, expiry), append(m.Vols, fitted)
		past, from = *with(fitted), expiry
	}
	return m, m.Validate()
}

// ratio returns the forward price's. It is the price over a bond in its currency, and for an exchange rate times a foreign bond.
func (c BlackCalibration) ratio(vol func(t float64) float64, horizon float64) (gauss.Ratio, error) {
	a, b, between := c.WithRates, c.WithForeignRates, c.BetweenRates
	err := cmp.Or(
		check.Within("sde: WithRates", a, -1, 1),
		check.Within("sde: WithForeignRates", b, -1, 1),
		check.Within("sde: BetweenRates", between, -1, 1),
	)
	if determinant := 1 + 2*a*b*between - a*a - b*b - between*between; err == nil && determinant < -1e-10 {
		err = check.Invalid("sde: the determinant of the three correlations", determinant, "at least 0")
	}
	all := [3][3]float64{{1, a, b}, {a, 1, between}, {b, between, 1}}
	drivers, rows := []gauss.Driver{{Sign: 1, Vol: vol}}, []int{0}
	for i, model := range []GaussianRates{c.Rates, c.ForeignRates} {
		if model == nil || err != nil {
			continue
		}
		_, err = model.Discretize(mc.Grid(horizon, 1)) // which validates it
		move := func(from, to float64) (decay, duration float64) {
			m := model.Moments(from, to)
			return m.Decay, m.Duration
		}
		drivers = append(drivers, gauss.Driver{Sign: float64(1 - 2*i), Vol: model.VolAt, Breaks: model.Breaks(), Move: move})
		rows = append(rows, 1+i)
	}
	return gauss.Ratio{Drivers: drivers, Correlation: func(i, j int) float64 { return all[rows[i]][rows[j]] }}, err
}
