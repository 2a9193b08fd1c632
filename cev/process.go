package cev

import (
	"cmp"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/cev/internal/bessel"
	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/stepsize"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// Scheme is a way to step the model.
type Scheme int

const (
	// Exact has no bias at any step length. It draws a gamma variable, which decides
	// absorption, and two normals.
	Exact Scheme = iota
	// Collocation maps normals through a conditional collocation sampler, for steps
	// of any length. Its CDF is within 1e-4 of the exact one. It uses a fixed
	// number of normals, so it suits quasi-random points and antithetic paths.
	Collocation
	// Euler is for comparison. Its default step is 1/64 year, or less if that is over 0.1 points of volatility off.
	Euler
)

// Discretize makes the model an mc.Process.
func (m Model) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if err := cmp.Or(m.Validate(), check.Within("cev: Scheme", m.Scheme, Exact, Euler)); err != nil {
		return mc.Stepper{}, err
	}
	plan := stepsize.Plan{Grid: grid}
	var err error
	if m.Scheme == Euler {
		const usualStep = 1.0 / 64
		pilot := stepsize.Pilot{Process: m, Truth: m, Usual: usualStep, Package: "cev", Remedy: ", or the Exact scheme"}
		plan, err = stepsize.Graded(grid, pilot.Step)
	}
	if err != nil {
		return mc.Stepper{}, err
	}
	steps, err := plan.Grid.Steps(math.Inf(1))
	if err != nil {
		return mc.Stepper{}, err
	}
	step, err := bessel.New(int(m.Scheme), m.Beta)
	vol := m.vol()
	advance := func(k int, b *mc.Block) {
		deviation := b.Scratch()
		vec.Fill(deviation, vol*math.Sqrt(steps[k].Length()))
		step.Advance(b.State[0], deviation, b.Normals, b)
	}
	// The long steps have noise of the second order in draws other than factor 0.
	power := 1 - m.Beta
	decorrelation := power * (1 + power) * vol * vol / 4
	const lightTailBeta = 0.5 // up to this β the tail is light
	horizon := grid.Dates[len(grid.Dates)-1]
	isHeavy := vol*vol*horizon > stepsize.HeavyVariance && m.Beta > lightTailBeta
	return mc.Stepper{
		Steps: steps, Breaks: plan.Breaks, Initial: []float64{1}, Factors: step.Factors, Decorrelation: decorrelation,
		Advance: advance, HeavyTail: isHeavy,
	}, err
}

// Dynamics makes the model an mc.Diffusion.
func (m Model) Dynamics(horizon float64) (mc.Dynamics, error) {
	const reach = 6.5 // deviations, for a probability under 1e-9
	vol := m.vol()
	deviation := m.At(horizon).deviation()
	b := 1 - m.Beta
	// y = (Xᵇ − 1)/b has the constant volatility vol, and a drift towards zero.
	level := func(y float64) float64 {
		if b == 0 {
			return math.Exp(y)
		}
		return math.Exp(math.Log1p(b*y) / b)
	}
	dynamics := mc.Dynamics{
		Vol:       func(level float64) float64 { return vol * math.Pow(level, m.Beta) },
		High:      level(reach * deviation),
		Deviation: deviation,
		Calls: func(expiry float64, strikes []float64) ([]float64, error) {
			law := Model{Forward: 1, Sigma: vol, Beta: m.Beta}.At(expiry)
			calls := make([]float64, len(strikes))
			for i, strike := range strikes {
				calls[i] = max(1-strike, 0) + law.timeValue(strike)
			}
			return calls, law.Validate()
		},
	}
	// Once Xᵇ has halved, the drift grows fast and zero is within reach.
	fall := reach*deviation + deviation*deviation
	if b*fall < 0.5 {
		dynamics.Low = level(-fall)
	}
	return dynamics, m.At(horizon).Validate()
}

// OptionValue returns the function from levels at time t to the undiscounted
// value of an option on the level, which makes the model an xva.OptionValuer.
// It is a table, good to 1e-7 of the strike. The function's dst must not be its level.
func (m Model) OptionValue(t float64, option market.Option) (func(dst, level []float64), error) {
	timeToExpiry := option.Expiry - t
	strike := option.Strike
	if err := cmp.Or(m.At(timeToExpiry).Validate(), check.Positive("cev: Strike", strike)); err != nil {
		return nil, err
	}
	// The put as a function of w = level/(level + strike), which is in [0, 1].
	// Exchanging level and strike leaves a CEV time value unchanged.
	law := Model{Forward: strike, Sigma: m.vol(), Beta: m.Beta}.At(timeToExpiry)
	const tolerance = 5e-8 // of the strike: half of what is promised, for the points that are not tested
	const mostPieces = 2000
	pieces, ok := cubic.Approximation{
		F: func(w float64) float64 {
			level := strike * w / (1 - w)
			return max(strike-level, 0) + law.timeValue(level)
		},
		Accept:    func(p *cubic.Piece, _, w, put float64) bool { return math.Abs(p.At(w)-put) < tolerance*strike },
		MaxPieces: mostPieces,
	}.Pieces([]float64{0, 0.5, 1})
	if !ok {
		err := fmt.Errorf("cev: %w: cannot tabulate the option %v", check.ErrNumerical, option)
		return nil, cmp.Or(law.Validate(), err)
	}
	table := cubic.New(pieces, 1)
	return func(dst, level []float64) {
		scratch := arena.Get()
		defer scratch.Put()
		w := scratch.Take(len(dst))
		vec.Affine(w, level, 1, strike)
		vec.Div(w, level, w)
		table.Map(dst, w)
		if !option.Put { // call = put + level − strike
			vec.AddScaled(dst, dst, level, 1)
			vec.Affine(dst, dst, 1, -strike)
		}
		vec.Ramp(dst, dst, 1, 0, 1)
	}, nil
}

// ShiftVol returns the model with its local volatility at the forward moved, for
// xva's sensitivities.
func (m Model) ShiftVol(by float64) mc.Process {
	m.Sigma += by * math.Pow(m.Forward, 1-m.Beta)
	return m
}

// Parameters makes the model an mc.Parametric.
func (m Model) Parameters() []mc.Parameter {
	return []mc.Parameter{
		{Name: "Sigma", Value: m.Sigma},
		{Name: "Beta", Value: m.Beta},
	}
}

// WithParameter is part of that.
func (m Model) WithParameter(index int, value float64) mc.Process {
	fields := []*float64{&m.Sigma, &m.Beta}
	*fields[index] = value
	return m
}
