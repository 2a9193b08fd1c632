package sde

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/black"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/stepsize"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Black is the lognormal martingale dX = Vol·X dW, from 1. Its steps are exact.
type Black struct {
	Vol float64 // at most 10
}

const maxVol = 10

// Validate reports what is wrong with the volatility, if anything.
func (m Black) Validate() error { return check.Within("sde: Vol", m.Vol, 0, maxVol) }

// Discretize makes the model an mc.Process.
func (m Black) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	steps, err := grid.Steps(math.Inf(1))
	s := lognormalStepper(steps, func(step mc.Step) float64 { return m.Vol * math.Sqrt(step.Length()) })
	return s, cmp.Or(m.Validate(), err)
}

// lognormalStepper steps the level exactly, given the deviation of its logarithm over each step.
func lognormalStepper(steps []mc.Step, deviationOf func(mc.Step) float64) mc.Stepper {
	advance := func(k int, b *mc.Block) {
		deviation := deviationOf(steps[k])
		// level ← level·exp(deviation·z − deviation²/2)
		vec.MulExp(b.State[0], b.State[0], b.Normals[0], deviation, -deviation*deviation/2)
		if b.Variance != nil {
			vec.Affine(b.Variance, b.Variance, 1, deviation*deviation)
		}
	}
	var variance float64
	for _, step := range steps {
		variance += math.Pow(deviationOf(step), 2)
	}
	isHeavy := variance > stepsize.HeavyVariance
	return mc.Stepper{
		Steps:     steps,
		Initial:   []float64{1},
		Factors:   1,
		Lognormal: true,
		HeavyTail: isHeavy,
		Advance:   advance,
	}
}

// VolAt and Breaks make the model an mc.Gaussian.
func (m Black) VolAt(float64) float64 { return m.Vol }

// Breaks returns none.
func (m Black) Breaks() []float64 { return nil }

// Dynamics makes the model an mc.Diffusion.
func (m Black) Dynamics(horizon float64) (mc.Dynamics, error) {
	d := lognormalDynamics(m.Vol, horizon, func(t float64) float64 { return m.Vol * math.Sqrt(t) })
	return d, cmp.Or(m.Validate(), check.Within("sde: the horizon", horizon, 0, mc.MaxTime))
}

// lognormalDynamics takes the volatility of the equation, and the deviation of the level's logarithm up to a time.
func lognormalDynamics(vol, horizon float64, deviationAt func(t float64) float64) mc.Dynamics {
	const reach = 6 // deviations, for a probability near 1e-9
	deviation := deviationAt(horizon)
	return mc.Dynamics{
		Vol:       func(level float64) float64 { return vol * level },
		Low:       math.Exp(-reach*deviation - deviation*deviation/2),
		High:      math.Exp(reach * deviation),
		Deviation: deviation,
		Calls: func(expiry float64, strikes []float64) ([]float64, error) {
			calls := make([]float64, len(strikes))
			for i, strike := range strikes {
				calls[i] = max(1-strike, 0) + black.TimeValue(1, strike, deviationAt(expiry))
			}
			return calls, nil
		},
	}
}

// OptionValue returns the function from levels at time t to the undiscounted
// value of an option on the level, which makes the model an xva.OptionValuer.
// The function's dst must not be its level.
func (m Black) OptionValue(t float64, option market.Option) (func(dst, level []float64), error) {
	err := cmp.Or(
		m.Validate(),
		check.Positive("sde: Strike", option.Strike),
		check.Positive("sde: the time to expiry", option.Expiry-t),
	)
	if err != nil {
		return nil, err
	}
	deviation := m.Vol * math.Sqrt(option.Expiry-t)
	return func(dst, level []float64) {
		// Each path's deviation is passed in dst, where its price then replaces it.
		vec.Fill(dst, deviation)
		black.Prices([][]float64{dst}, level, dst, []float64{option.Strike}, option.Put)
	}, nil
}

// Smile makes the model a market.Surface.
func (m Black) Smile(t float64) (market.Smile, error) {
	if err := cmp.Or(m.Validate(), check.Within("sde: the time", t, 0, mc.MaxTime)); err != nil {
		return nil, err
	}
	return black.Smile(m.Vol * math.Sqrt(t)), nil
}

// ShiftVol returns the model with Vol moved, for xva's sensitivities.
func (m Black) ShiftVol(by float64) mc.Process { return Black{m.Vol + by} }
