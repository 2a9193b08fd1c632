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

// CalibrateBlack returns the model under which options have some implied volatilities at some increasing expiries, once
// the rates have added their part. Taking the quoted volatility for the model's would count that part twice.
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
	past := gauss.Empty()
	var from float64
	for i, expiry := range expiries {
		spanWith := func(trial float64) *gauss.Span {
			vol = trial
			whole := past
			piece := ratio.Over(from, expiry)
			whole.Extend(&piece)
			return &whole
		}
		// The variance up to the expiry is least + length·(vol − hedging)², where hedging is the vol that offsets the
		// rates best. Two trials fix that parabola.
		length := expiry - from
		atZero := spanWith(0).Variance()
		atOne := spanWith(1).Variance()
		hedging := (atZero + length - atOne) / (2 * length)
		least := atZero - length*hedging*hedging

		// No vol is negative, so the least may be out of reach.
		reachable := least + length*min(hedging, 0)*min(hedging, 0)
		wanted := vols[i] * vols[i] * expiry
		const rounding = 1e-12
		if wanted < reachable-rounding {
			const format = "at least %.4g, which the rates and the earlier quotes give by that expiry"
			allowed := fmt.Sprintf(format, math.Sqrt(reachable/expiry))
			return m, check.Invalid(fmt.Sprintf("sde: vols[%d]", i), vols[i], allowed)
		}
		fitted := max(hedging+math.Sqrt(max(wanted-least, 0)/length), 0)
		m.Times = append(m.Times, expiry)
		m.Vols = append(m.Vols, fitted)
		past = *spanWith(fitted)
		from = expiry
	}
	return m, m.Validate()
}

// validateCorrelations checks that the three make a correlation matrix.
func (c BlackCalibration) validateCorrelations() error {
	a, b, between := c.WithRates, c.WithForeignRates, c.BetweenRates
	err := cmp.Or(
		check.Within("sde: WithRates", a, -1, 1),
		check.Within("sde: WithForeignRates", b, -1, 1),
		check.Within("sde: BetweenRates", between, -1, 1),
	)
	if err != nil {
		return err
	}
	const rounding = 1e-10
	determinant := 1 + 2*a*b*between - a*a - b*b - between*between
	if determinant < -rounding {
		return check.Invalid("sde: the determinant of the three correlations", determinant, "at least 0")
	}
	return nil
}

// ratio returns the forward price as a ratio of lognormal assets: the price over a bond in its currency, and for an
// exchange rate times a foreign bond.
func (c BlackCalibration) ratio(vol func(t float64) float64, horizon float64) (gauss.Ratio, error) {
	if err := c.validateCorrelations(); err != nil {
		return gauss.Ratio{}, err
	}
	correlations := [3][3]float64{
		{1, c.WithRates, c.WithForeignRates},
		{c.WithRates, 1, c.BetweenRates},
		{c.WithForeignRates, c.BetweenRates, 1},
	}
	drivers := []gauss.Driver{{Sign: 1, Vol: vol}}
	rows := []int{0}             // each driver's in the correlations
	signs := [...]float64{1, -1} // a higher rate raises the forward, and a higher foreign rate lowers it
	for i, model := range []GaussianRates{c.Rates, c.ForeignRates} {
		if model == nil {
			continue
		}
		if err := check.Optional("sde: a model of the rates", model); err != nil {
			return gauss.Ratio{}, err
		}
		// The interface has no Validate, but Discretize does that.
		if _, err := model.Discretize(mc.Grid(horizon, 1)); err != nil {
			return gauss.Ratio{}, err
		}
		move := func(from, to float64) (decay, duration float64) {
			m := model.Moments(from, to)
			return m.Decay, m.Duration
		}
		drivers = append(drivers, gauss.Driver{Sign: signs[i], Vol: model.VolAt, Breaks: model.Breaks(), Move: move})
		rows = append(rows, 1+i)
	}
	correlation := func(i, j int) float64 { return correlations[rows[i]][rows[j]] }
	return gauss.Ratio{Drivers: drivers, Correlation: correlation}, nil
}
