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
	// needs no bounds, but weights can be negative.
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
	// MaxSlope bounds a′ from above. Steps are cut to at most 1/(2·MaxSlope).
	MaxSlope float64
	// Floor bounds φ from below, and Ceiling(m) bounds it from above on x ≥ m.
	Floor   float64
	Ceiling func(m float64) float64
	Method  Method
}

func (d *Diffusion) validate() error {
	if d.Drift == nil || d.Slope == nil || d.Primitive == nil || d.Ceiling == nil && d.Method != Poisson {
		return check.Missing("exact: Drift, Slope, Primitive or Ceiling")
	}
	return cmp.Or(check.Finite("exact: Start", d.Start), check.NonNegative("exact: MaxSlope", d.MaxSlope), check.Finite("exact: Floor", d.Floor), check.Within("exact: Method", d.Method, Rejection, GeneralizedPoisson))
}

func (d *Diffusion) phi(x float64) float64 {
	a := d.Drift(x)
	return (a*a + d.Slope(x)) / 2
}

// Discretize makes it an mc.Process.
func (d Diffusion) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	return d.discretize(grid, d.Method == Rejection)
}

// AcceptanceRate returns the share of Rejection's proposals that are accepted,
// over one step from the start.
func (d Diffusion) AcceptanceRate(ctx context.Context, step float64, config mc.Config) (mc.Estimate, error) {
	d.Method = Rejection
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
	if err := cmp.Or(d.validate(), grid.Validate()); err != nil {
		return mc.Stepper{}, err
	}
	steps, err := grid.WithMaxStep(min(cmp.Or(grid.MaxStep, math.Inf(1)), 0.5/math.Abs(d.MaxSlope))).Steps(0)
	return mc.Stepper{Steps: steps, Initial: []float64{d.Start, 1}, NotPrice: !retry, Advance: func(k int, b *mc.Block) {
		p := proposal{Diffusion: &d, Block: b, dt: steps[k].Length(), x: math.NaN()}
		for i, x := range b.State[0] {
			p.from(x)
			p.budget += perPath
			y, weight := p.try()
			for retry && weight == 0 && p.alive() {
				y, weight = p.try()
			}
			if b.State[0][i], b.State[1][i] = y, b.State[1][i]*weight; !p.alive() {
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
}

func (p *proposal) fail(err error) {
	p.Fail(err)
	p.failed = true
}

// alive charges for one piece of work.
func (p *proposal) alive() bool {
	if p.budget--; p.budget < -credit {
		p.fail(fmt.Errorf("exact: %w: acceptance has collapsed, or the bounds are very loose; take shorter steps or another method", check.ErrNumerical))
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
	if weight = 1; p.Method != Rejection {
		weight = math.Exp(logRatio+p.atMode-p.Primitive(p.x)) * p.deviation / math.Sqrt(p.dt)
	}
	if p.Method == Poisson {
		return y, weight * p.poisson(y)
	}
	return y, weight * p.bounded(y)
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

// bounded estimates exp(−∫φ) from the bounds, or for Rejection draws an event whose
// probability is in proportion to it.
func (p *proposal) bounded(y float64) float64 {
	b := newBridge([2]float64{0, p.dt}, [2]float64{p.x, y}, p.Stream)
	rate, weight := p.Ceiling(b.low)-p.Floor, 1.0
	inBounds := func(x float64) (excess float64) {
		if excess = p.phi(x) - p.Floor; !(excess >= -1e-9*(1+math.Abs(p.Floor)) && excess <= rate+1e-9*(1+rate)) {
			p.fail(check.Invalid(fmt.Sprint("exact: φ at ", x), excess+p.Floor, fmt.Sprintf("between Floor and Ceiling, %v and %v", p.Floor, rate+p.Floor)))
		}
		return excess
	}
	inBounds(y)
	b.walk(max(rate, 0), clock{same, same}, p.Stream, func(_, x float64) bool {
		if share := inBounds(x) / rate; p.Method != Rejection {
			weight *= max(1-share, 0)
		} else if p.Stream.Uniform() < share {
			weight = 0
		}
		return weight > 0 && p.alive()
	})
	if p.Method != Rejection {
		weight *= math.Exp(-p.Floor * p.dt)
	}
	return weight
}
