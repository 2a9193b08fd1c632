package exact

import (
	"cmp"
	"context"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/mc"
)

// Method is a way to simulate.
type Method int

const (
	// Rejection is Beskos's exact algorithm. Every path has weight 1. It fails if
	// fewer than one proposal in 1,000 is accepted; shorter steps help.
	Rejection Method = iota
	// Poisson weighs each proposal by an unbiased estimate of its likelihood. It
	// needs no bounds, but weights can be negative. Default steps are cut until the
	// weights vary little, and a run whose weights are wild is refused.
	Poisson
	// GeneralizedPoisson uses the bounds too, and its weights are never negative.
	GeneralizedPoisson
	// Hybrid is for an Asian with no weight on the final price. It is exact but for
	// the first 1/4,096 of the time, whose likelihood is taken to be 1.
	Hybrid
	// Trapezoid is for any Asian: 64 steps, with Kemna and Vorst's control variate.
	Trapezoid
)

// Diffusion is dX = a(X) dt + dW. Write φ for (a² + a′)/2. As an mc.Process, its
// state is X and a weight, by which a payoff must be multiplied.
//
// The functions are called from several goroutines at once. A bound that a path
// shows to be wrong fails the run.
type Diffusion struct {
	Start                   float64
	Drift, Slope, Primitive func(x float64) float64 // a, a′ and ∫a
	// MaxSlope bounds a′ from above. If it is positive, steps are cut to at most 1/(2·MaxSlope).
	MaxSlope float64
	// Floor bounds φ from below, and Ceiling(m) bounds it from above on x ≥ m.
	Floor   float64
	Ceiling func(m float64) float64
	Method  Method
	// Estimator is for the Poisson method. If it is set, steps are as the grid has them.
	Estimator Estimator
}

// weightVariable is the place of the weight in the state.
const weightVariable = 1

var errEstimator = check.Invalid("exact: Estimator", "set", "zero, unless the method is Poisson")

func (d *Diffusion) validate() error {
	if d.Drift == nil || d.Slope == nil || d.Primitive == nil || d.Ceiling == nil && d.Method != Poisson {
		return check.Missing("exact: Drift, Slope, Primitive or Ceiling")
	}
	if d.Estimator.isSet() && d.Method != Poisson {
		return errEstimator
	}
	return cmp.Or(
		check.Finite("exact: Start", d.Start),
		check.Finite("exact: MaxSlope", d.MaxSlope),
		check.Finite("exact: Floor", d.Floor),
		check.Within("exact: Method", d.Method, Rejection, GeneralizedPoisson),
	)
}

func (d *Diffusion) phi(x float64) float64 {
	a := d.Drift(x)
	return (a*a + d.Slope(x)) / 2
}

// Discretize makes it an mc.Process.
func (d Diffusion) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if d.Method == Rejection {
		return d.discretize(grid, retryRejected)
	}
	return d.tameSteps(grid)
}

// AcceptanceRate returns the share of Rejection's proposals that are accepted,
// over one step from the start.
func (d Diffusion) AcceptanceRate(ctx context.Context, step float64, config mc.Config) (mc.Estimate, error) {
	d.Method = Rejection
	d.Estimator = Estimator{}
	weight := func(out []float64, p *mc.Paths) { copy(out, p.State(0, weightVariable)) }
	return estimate(ctx, singleTry{d}, mc.Grid(step, 1), weight, config)
}

// estimate is mc.Run for a payoff with one output.
func estimate(
	ctx context.Context, process mc.Process, grid mc.TimeGrid, payoff mc.PayoffFunc, config mc.Config,
) (mc.Estimate, error) {
	estimates, err := mc.Run(ctx, process, grid, payoff, config)
	if err != nil {
		return mc.Estimate{}, err
	}
	return estimates[0], nil
}

// singleTry gives a rejected proposal the weight 0.
type singleTry struct{ Diffusion }

func (s singleTry) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	return s.discretize(grid, keepWeights)
}

// sampling says what becomes of a proposal's weight.
type sampling int

const (
	// keepWeights takes one proposal for each path, whatever its weight.
	keepWeights sampling = iota
	// retryRejected proposes again for as long as the weight is 0.
	retryRejected
)

func (d Diffusion) discretize(grid mc.TimeGrid, mode sampling) (mc.Stepper, error) {
	estimator, err := d.Estimator.prepare()
	if err := cmp.Or(d.validate(), grid.Validate(), err); err != nil {
		return mc.Stepper{}, err
	}
	// This limit keeps the variance of a proposal within twice the step.
	longest := min(cmp.Or(grid.MaxStep, math.Inf(1)), 0.5/max(d.MaxSlope, 0))
	steps, err := grid.WithMaxStep(longest).Steps(0)
	advance := func(k int, b *mc.Block) {
		p := proposal{Diffusion: &d, Block: b, estimator: estimator, dt: steps[k].Length(), x: math.NaN()}
		for i, x := range b.State[0] {
			p.startFrom(x)
			p.budget += workPerPath
			y, weight := p.try()
			for mode == retryRejected && weight == 0 && p.spend() {
				y, weight = p.try()
			}
			b.State[0][i] = y
			b.State[weightVariable][i] *= weight
			mayGoOn := p.spend()
			if !mayGoOn {
				return
			}
		}
	}
	return mc.Stepper{Steps: steps, Initial: []float64{d.Start, 1}, NotPrice: mode == keepWeights, Advance: advance}, err
}
