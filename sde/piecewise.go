package sde

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/curve"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// PiecewiseBlack is Black's model with a term structure: Vols[i] holds up to Times[i], and the last
// also after its time. Its steps are exact.
type PiecewiseBlack struct {
	Times []float64 // increasing and positive
	Vols  []float64 // at most 10
}

// FitBlack returns the model that has a chain's volatility at the money at each expiry. Where the total variance
// would fall from one expiry to a later one, those between get their mean. After the last expiry, its volatility holds.
func FitBlack(chain *market.Chain) (PiecewiseBlack, error) {
	return FitBlackWith(chain, BlackFitSettings{})
}

// BlackFitSettings holds the settings of a fit to a chain. Its zero value works.
type BlackFitSettings struct {
	// Vol picks the volatility that an expiry is to have. Nil means that at the forward.
	Vol func(market.Slice) float64
	// Rates, if it has any, take their part out of those volatilities, as in CalibrateBlack.
	Rates BlackCalibration
}

// FitBlackWith is FitBlack with settings.
func FitBlackWith(chain *market.Chain, settings BlackFitSettings) (PiecewiseBlack, error) {
	if chain == nil || chain.Len() == 0 {
		return PiecewiseBlack{}, check.Missing("sde: the chain of quotes")
	}
	var m PiecewiseBlack
	var variances []float64
	for _, s := range chain.Slices {
		vol := s.ForwardVol()
		if settings.Vol != nil {
			vol = settings.Vol(s)
		}
		if err := check.NonNegative(fmt.Sprint("sde: the volatility at ", s.Expiry), vol); err != nil {
			return m, err
		}
		m.Times = append(m.Times, s.Expiry)
		variances = append(variances, vol*vol*s.Expiry)
	}
	poolFalls(variances)
	if settings.Rates.Rates != nil || settings.Rates.ForeignRates != nil {
		for i, t := range m.Times {
			m.Vols = append(m.Vols, math.Sqrt(variances[i]/t))
		}
		return CalibrateBlack(m.Times, m.Vols, settings.Rates)
	}
	// Each piece has the forward volatility from the expiry before.
	var time, variance float64
	for i, t := range m.Times {
		m.Vols = append(m.Vols, min(math.Sqrt((variances[i]-variance)/(t-time)), maxVol))
		time, variance = t, variances[i]
	}
	// One more piece carries on the last expiry's implied volatility. Its end does not matter.
	m.Times = append(m.Times, 2*time)
	m.Vols = append(m.Vols, min(math.Sqrt(variance/time), maxVol))
	return m, m.Validate()
}

// poolFalls replaces values by the nearest ones that never fall, by pooling adjacent violators.
func poolFalls(values []float64) {
	for end := range values {
		start, sum := end, values[end]
		for start > 0 && values[start-1] > sum/float64(end-start+1) {
			start--
			sum += values[start]
		}
		for i := start; i <= end; i++ {
			values[i] = sum / float64(end-start+1)
		}
	}
}

// Validate reports what is wrong with the parameters, if anything.
func (m PiecewiseBlack) Validate() error {
	return pieces{m.Times, m.Vols}.validate("sde: Vols", maxVol)
}

// variance returns the integral of the squared volatility, after validating the model.
func (m PiecewiseBlack) variance() (curve.Linear, error) {
	total := curve.Linear{Times: []float64{0}, Values: []float64{0}}
	if err := m.Validate(); err != nil {
		return total, err
	}
	for i, t := range m.Times {
		// The curve so far goes on at this slope, which gives its next value.
		total.Tail = m.Vols[i] * m.Vols[i]
		total.Values = append(total.Values, total.At(t))
		total.Times = append(total.Times, t)
	}
	return total, nil
}

// Discretize makes the model an mc.Process. A step ends wherever the volatility jumps.
func (m PiecewiseBlack) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if err := m.Validate(); err != nil {
		return mc.Stepper{}, err
	}
	steps, err := grid.WithBreaks(m.Breaks()...).Steps(math.Inf(1))
	s := lognormalStepper(steps, func(step mc.Step) float64 {
		return m.VolAt((step.From+step.To)/2) * math.Sqrt(step.Length())
	})
	s.Breaks = m.Breaks()
	return s, err
}

// VolAt and Breaks make the model an mc.Gaussian.
func (m PiecewiseBlack) VolAt(t float64) float64 { return pieces{m.Times, m.Vols}.at(t) }

// Breaks returns all the Times but the last.
func (m PiecewiseBlack) Breaks() []float64 { return pieces{m.Times, m.Vols}.breaks() }

// Dynamics makes the model an mc.Diffusion.
func (m PiecewiseBlack) Dynamics(horizon float64) (mc.Dynamics, error) {
	variance, err := m.variance()
	// On the clock of the total variance, the volatility is 1.
	d := lognormalDynamics(1, horizon, func(t float64) float64 { return math.Sqrt(variance.At(t)) })
	d.Clock = variance.At
	return d, cmp.Or(err, check.Within("sde: the horizon", horizon, 0, mc.MaxTime))
}

// Smile makes the model a market.Surface.
func (m PiecewiseBlack) Smile(t float64) (market.Smile, error) {
	variance, err := m.variance()
	if err := cmp.Or(err, check.Within("sde: the time", t, 0, mc.MaxTime)); err != nil {
		return nil, err
	}
	return black.Smile(math.Sqrt(variance.At(t))), nil
}

// ShiftVol returns the model with all its Vols moved, for xva's sensitivities.
func (m PiecewiseBlack) ShiftVol(by float64) mc.Process {
	m.Vols = slices.Clone(m.Vols)
	for i := range m.Vols {
		m.Vols[i] += by
	}
	return m
}
