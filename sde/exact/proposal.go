package exact

import (
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/solve"
	"github.com/riskmc/riskmc/mc"
)

// A block may spend this many proposals or Poisson points for each path, and fifty
// paths' worth on credit.
const (
	workPerPath = 3000
	credit      = 50 * workPerPath
)

// proposal draws steps from one point. The end's law is proportional to
// exp(A(y) − (y − x)²/2dt), which a normal law about its mode dominates.
type proposal struct {
	*Diffusion
	*mc.Block
	dt, x           float64 // the step's length and start
	mode, deviation float64 // of the normal law
	atMode          float64 // logDensity there
	budget          int     // the work that the block may still spend
	failed          bool
	estimator       *estimator
	shares          []float64 // room for its times
}

func (p *proposal) fail(err error) {
	p.Fail(err)
	p.failed = true
}

// spend charges for one piece of work, and reports whether the block may go on.
func (p *proposal) spend() bool {
	p.budget--
	if p.budget < -credit {
		const cause = "acceptance has collapsed, or the bounds are very loose; take shorter steps or another method"
		p.fail(fmt.Errorf("exact: %w: %s", check.ErrNumerical, cause))
	}
	const pollEvery = 1024 // pieces of work between looks at the context
	return !p.failed && (p.budget%pollEvery != 0 || !p.Cancelled())
}

func (p *proposal) logDensity(y float64) float64 { return p.Primitive(y) - (y-p.x)*(y-p.x)/(2*p.dt) }

// startFrom fits the normal law to steps from x.
func (p *proposal) startFrom(x float64) {
	if x == p.x {
		return
	}
	fall := func(y float64) float64 { return (y-x)/p.dt - p.Drift(y) } // minus the slope of logDensity
	mode, err := solve.Root(fall, x, math.Sqrt(p.dt), math.Inf(-1), math.Inf(1))
	if err != nil {
		p.fail(fmt.Errorf("exact: the mode of a step from %v: %w", x, err))
	}
	p.x = x
	p.mode = mode
	p.deviation = math.Sqrt(p.dt / (1 - p.MaxSlope*p.dt))
	p.atMode = p.logDensity(mode)
}

// try returns an end and its weight.
func (p *proposal) try() (y, weight float64) {
	var logRatio float64 // of the end's density to the normal one, each over its value at the mode
	for p.spend() {
		z := p.Stream.Normal()
		y = p.mode + p.deviation*z
		logRatio = p.logDensity(y) - p.atMode + z*z/2
		const rounding = 1e-6
		if !(logRatio < rounding*(1+math.Abs(p.atMode))) {
			const allowed = "a bound on the slope of Drift, whose integral is Primitive"
			p.fail(check.Invalid("exact: MaxSlope", p.MaxSlope, allowed))
		}
		// Rejection keeps an end with the probability exp(logRatio). The other methods weigh it instead.
		if p.Method != Rejection {
			break
		}
		threshold := exponential(p.Stream)
		if threshold > -logRatio {
			break
		}
	}
	if p.Method == Rejection {
		return y, p.accept(y)
	}
	// By Girsanov, weight = exp(A(y) − A(x))·(the Brownian density over the normal one)·exp(−∫φ).
	weight = math.Exp(logRatio+p.atMode-p.Primitive(p.x)) * p.deviation / math.Sqrt(p.dt)
	switch {
	case p.Method == GeneralizedPoisson:
		return y, weight * p.bounded(y)
	case p.estimator.isSet():
		return y, weight * p.general(y)
	}
	return y, weight * p.poisson(y)
}

// poisson estimates exp(−∫φ) on a plain bridge, by exp(−centre·dt)·Π (1 − (φ − centre)/rate) over the points of a
// Poisson process.
func (p *proposal) poisson(y float64) float64 {
	start, end := p.phi(p.x), p.phi(y)
	rate := 1/p.dt + math.Abs(end-start)
	centre := (start + end) / 2
	weight := math.Exp(-centre * p.dt)
	x := p.x
	left := p.dt // of the step
	for p.spend() {
		step := exponential(p.Stream) / rate
		if !(step < left) {
			break
		}
		x += step/left*(y-x) + math.Sqrt(step*(1-step/left))*p.Stream.Normal()
		left -= step
		weight *= 1 - (p.phi(x)-centre)/rate
	}
	return weight
}

// bridgeTo returns the bridge to an end, and the bound on φ along it.
func (p *proposal) bridgeTo(y float64) (b bridge, ceiling float64) {
	b = newBridge([2]float64{0, p.dt}, [2]float64{p.x, y}, p.Stream)
	ceiling = p.Ceiling(b.low)
	p.phiUnder(ceiling, y) // checks the bounds even if no point falls on the bridge
	return b, ceiling
}

// phiUnder returns φ, and fails the run if it is outside its bounds.
func (p *proposal) phiUnder(ceiling, x float64) float64 {
	const rounding = 1e-9
	phi := p.phi(x)
	if !(phi >= p.Floor-rounding*(1+math.Abs(p.Floor)) && phi <= ceiling+rounding*(1+ceiling-p.Floor)) {
		allowed := fmt.Sprintf("between Floor and Ceiling, %v and %v", p.Floor, ceiling)
		p.fail(check.Invalid(fmt.Sprint("exact: φ at ", x), phi, allowed))
	}
	return phi
}

// accept returns 1 with a probability in proportion to exp(−∫φ), and otherwise 0.
func (p *proposal) accept(y float64) float64 {
	b, ceiling := p.bridgeTo(y)
	rate := ceiling - p.Floor
	// It accepts if no point of a Poisson process on the plane falls between Floor and φ.
	accepted := 1.0
	b.walk(max(rate, 0), clock{same, same}, p.Stream, func(_, x float64) bool {
		share := (p.phiUnder(ceiling, x) - p.Floor) / rate
		u := p.Stream.Uniform()
		if u < share {
			accepted = 0
		}
		return accepted > 0 && p.spend()
	})
	return accepted
}

// bounded is poisson, at a rate that keeps every factor positive.
func (p *proposal) bounded(y float64) float64 {
	b, ceiling := p.bridgeTo(y)
	centre := (p.phi(p.x) + p.phi(y)) / 2
	rate := 1/p.dt + max(ceiling-centre, 0)
	weight := math.Exp(-centre * p.dt)
	b.walk(rate, clock{same, same}, p.Stream, func(_, x float64) bool {
		weight *= 1 - (p.phiUnder(ceiling, x)-centre)/rate
		return p.spend()
	})
	return weight
}
