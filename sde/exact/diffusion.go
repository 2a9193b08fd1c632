package exact

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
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
		return d.discretize(grid, true)
	}
	return d.tameSteps(grid)
}

// AcceptanceRate returns the share of Rejection's proposals that are accepted,
// over one step from the start.
func (d Diffusion) AcceptanceRate(ctx context.Context, step float64, config mc.Config) (mc.Estimate, error) {
	d.Method, d.Estimator = Rejection, Estimator{}
	return one(mc.Run(ctx, singleTry{d}, mc.Grid(step, 1), mc.PayoffFunc(func(out []float64, p *mc.Paths) { copy(out, p.State(0, 1)) }), config))
}

func one(estimates []mc.Estimate, err error) (mc.Estimate, error) {
	if err != nil {
		return mc.Estimate{}, err
	}
	return estimates[0], nil
}

// singleTry gives a rejected proposal the weight 0.
type singleTry struct{ Diffusion }

func (s singleTry) Discretize(grid mc.TimeGrid) (mc.Stepper, error) { return s.discretize(grid, false) }

func (d Diffusion) discretize(grid mc.TimeGrid, retry bool) (mc.Stepper, error) {
	estimator, err := d.Estimator.prepare()
	if err := cmp.Or(d.validate(), grid.Validate(), err); err != nil {
		return mc.Stepper{}, err
	}
	steps, err := grid.WithMaxStep(min(cmp.Or(grid.MaxStep, math.Inf(1)), 0.5/max(d.MaxSlope, 0))).Steps(0)
	return mc.Stepper{Steps: steps, Initial: []float64{d.Start, 1}, NotPrice: !retry, Advance: func(k int, b *mc.Block) {
		p := proposal{Diffusion: &d, Block: b, estimator: estimator, dt: steps[k].Length(), x: math.NaN()}
		for i, x := range b.State[0] {
			p.from(x)
			p.budget += perPath
			y, weight := p.try()
			for retry && weight == 0 && p.alive() {
				y, weight = p.try()
			}
			b.State[0][i], b.State[1][i] = y, b.State[1][i]*weight
			if !p.alive() {
				return
			}
		}
	}}, err
}

// A block may spend this many proposals or Poisson points for each path, and fifty
// paths' worth on credit.
const perPath, credit = 3000, 50 * perPath

// proposal draws steps from one point. The end's law is proportional to
// exp(A(y) − (y − x)²/2dt), which a normal law about its mode dominates.
type proposal struct {
	*Diffusion
	*mc.Block
	dt, x, mode, deviation, atMode float64
	budget                         int
	failed                         bool
	estimator                      *estimator
	shares                         []float64 // room for its times
}

func (p *proposal) fail(err error) {
	p.Fail(err)
	p.failed = true
}

// alive charges for one piece of work.
func (p *proposal) alive() bool {
	p.budget--
	if p.budget < -credit {
		const cause = "acceptance has collapsed, or the bounds are very loose; take shorter steps or another method"
		p.fail(fmt.Errorf("exact: %w: %s", check.ErrNumerical, cause))
	}
	return !p.failed && (p.budget%1024 != 0 || !p.Cancelled())
}

func (p *proposal) logDensity(y float64) float64 { return p.Primitive(y) - (y-p.x)*(y-p.x)/(2*p.dt) }

func (p *proposal) from(x float64) {
	if x == p.x {
		return
	}
	mode, err := solve.Root(func(y float64) float64 { return (y-x)/p.dt - p.Drift(y) }, x, math.Sqrt(p.dt), math.Inf(-1), math.Inf(1))
	if err != nil {
		p.fail(fmt.Errorf("exact: the mode of a step from %v: %w", x, err))
	}
	p.x, p.mode, p.deviation = x, mode, math.Sqrt(p.dt/(1-p.MaxSlope*p.dt))
	p.atMode = p.logDensity(mode)
}

// try returns an end and its weight.
func (p *proposal) try() (y, weight float64) {
	var logRatio float64
	for p.alive() {
		z := p.Stream.Normal()
		y = p.mode + p.deviation*z
		if logRatio = p.logDensity(y) - p.atMode + z*z/2; !(logRatio < 1e-6*(1+math.Abs(p.atMode))) {
			p.fail(check.Invalid("exact: MaxSlope", p.MaxSlope, "a bound on the slope of Drift, whose integral is Primitive"))
		}
		if p.Method != Rejection || exponential(p.Stream) > -logRatio {
			break
		}
	}
	if p.Method == Rejection {
		return y, p.accept(y)
	}
	weight = math.Exp(logRatio+p.atMode-p.Primitive(p.x)) * p.deviation / math.Sqrt(p.dt)
	switch {
	case p.Method == GeneralizedPoisson:
		return y, weight * p.bounded(y)
	case p.estimator.isSet():
		return y, weight * p.general(y)
	}
	return y, weight * p.poisson(y)
}

// poisson estimates exp(−∫φ) on a plain bridge.
func (p *proposal) poisson(y float64) float64 {
	start, end := p.phi(p.x), p.phi(y)
	rate, centre := 1/p.dt+math.Abs(end-start), (start+end)/2
	weight := math.Exp(-centre * p.dt)
	for left, x := p.dt, p.x; p.alive(); {
		step := exponential(p.Stream) / rate
		if !(step < left) {
			break
		}
		x += step/left*(y-x) + math.Sqrt(step*(1-step/left))*p.Stream.Normal()
		left, weight = left-step, weight*(1-(p.phi(x)-centre)/rate)
	}
	return weight
}

// bridgeTo returns the bridge to an end, and the bound on φ along it.
func (p *proposal) bridgeTo(y float64) (b bridge, ceiling float64) {
	b = newBridge([2]float64{0, p.dt}, [2]float64{p.x, y}, p.Stream)
	ceiling = p.Ceiling(b.low)
	p.phiUnder(ceiling, y)
	return b, ceiling
}

// phiUnder returns φ, and fails the run if it is outside its bounds.
func (p *proposal) phiUnder(ceiling, x float64) float64 {
	const rounding = 1e-9
	phi := p.phi(x)
	if !(phi >= p.Floor-rounding*(1+math.Abs(p.Floor)) && phi <= ceiling+rounding*(1+ceiling-p.Floor)) {
		p.fail(check.Invalid(fmt.Sprint("exact: φ at ", x), phi, fmt.Sprintf("between Floor and Ceiling, %v and %v", p.Floor, ceiling)))
	}
	return phi
}

// accept returns 1 with a probability in proportion to exp(−∫φ), and otherwise 0.
func (p *proposal) accept(y float64) float64 {
	b, ceiling := p.bridgeTo(y)
	rate, accepted := ceiling-p.Floor, 1.0
	b.walk(max(rate, 0), clock{same, same}, p.Stream, func(_, x float64) bool {
		share := (p.phiUnder(ceiling, x) - p.Floor) / rate
		if p.Stream.Uniform() < share {
			accepted = 0
		}
		return accepted > 0 && p.alive()
	})
	return accepted
}

// bounded is poisson, at a rate that keeps every factor positive.
func (p *proposal) bounded(y float64) float64 {
	b, ceiling := p.bridgeTo(y)
	centre := (p.phi(p.x) + p.phi(y)) / 2
	rate, weight := 1/p.dt+max(ceiling-centre, 0), math.Exp(-centre*p.dt)
	b.walk(rate, clock{same, same}, p.Stream, func(_, x float64) bool {
		weight *= 1 - (p.phiUnder(ceiling, x)-centre)/rate
		return p.alive()
	})
	return weight
}
