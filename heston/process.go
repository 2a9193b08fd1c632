package heston

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/stepsize"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// A Scheme is one of this package's ways to step the model.
// docs/models.md says which to pick.
type Scheme interface {
	discretize(m Model, grid mc.TimeGrid) (stepper, error)
}

// stepper is a scheme on a grid.
type stepper struct {
	steps  []mc.Step
	breaks []float64
	// varianceIsExact marks a scheme that draws the variance from the stream, and
	// spends its second normal on the integral.
	varianceIsExact bool
	advance         func(k int, p paths)
}

// paths is a block's state and normals. The price's normal is independent of the
// variance's. For the variance alone, x and zx are nil.
type paths struct {
	x, v, zx, zv []float64
	*mc.Block
}

// Discretize makes the model an mc.Process, with the state (X, v).
//
// If the grid leaves the choice, an exact scheme goes from date to date. The others
// take steps that price options on each date to 0.1 points of volatility, and of at most
// 1/8 year, 0.1/κ and 0.1/ξ. QE has a formula for them. The rest measure their error, and
// are refused if it falls too slowly.
//
// An exact scheme draws the variance apart from its factors, so an mc.Joint refuses to
// correlate it unless Rho is zero.
func (m Model) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	s, err := m.discretize(grid)
	stepper := mc.Stepper{
		Steps: s.steps, Breaks: s.breaks, Initial: []float64{1, m.V0}, Factors: 2, Lognormal: true,
		Driver: []float64{math.Sqrt(m.ownShare()), m.Rho},
		Advance: func(k int, b *mc.Block) {
			s.advance(k, paths{b.State[0], b.State[1], b.Normals[0], b.Normals[1], b})
		},
	}
	if err != nil {
		return stepper, err
	}
	// A step ignores how the volatility varies inside it, by a share of about ξ²·dt/v. The
	// constant is measured, on spreads against Heston and Black under QE.
	const decorrelation, leastVariance = 0.008, 1e-8
	stepper.Decorrelation = decorrelation * m.Xi * m.Xi / max(m.totalVariance(1), leastVariance)
	const lowOrder = 1.75 // of a moment; a mean whose tail lacks it converges very slowly
	horizon := grid.Dates[len(grid.Dates)-1]
	stepper.HeavyTail = m.explosionTime(lowOrder) < horizon || m.totalVariance(horizon) > stepsize.HeavyVariance
	if s.varianceIsExact {
		stepper.Driver, stepper.NoDriver = nil, m.Rho != 0
	}
	return stepper, nil
}

func (m Model) discretize(grid mc.TimeGrid) (stepper, error) {
	if err := cmp.Or(m.Validate(), grid.Validate()); err != nil {
		return stepper{}, err
	}
	if err := check.Optional("heston: Scheme", m.Scheme); err != nil {
		return stepper{}, err
	}
	if m.Scheme == nil {
		m.Scheme = QE{}
	}
	return m.Scheme.discretize(m, grid)
}

func isExact(s Scheme) bool {
	switch s.(type) {
	case BroadieKaya, Collocation, PoissonConditioning:
		return true
	}
	return false
}

// leastXi is the floor on ξ in the schemes that divide a difference by it.
const leastXi = 1e-5

// movePrice multiplies x by exp(drift + √variance·zx). It overwrites both slices.
func (p paths) movePrice(drift, variance []float64) {
	if p.x == nil {
		return
	}
	if p.Variance != nil {
		vec.AddScaled(p.Variance, p.Variance, variance, 1)
	}
	vec.Sqrt(variance, variance)
	vec.MulAdd(drift, variance, p.zx, drift)
	vec.MulExp(p.x, p.x, drift, 1, 0)
}

// ownShare returns 1 − ρ².
func (m Model) ownShare() float64 { return (1 - m.Rho) * (1 + m.Rho) }

// CIR is the variance process alone, dv = κ(θ − v) dt + ξ√v dZ. As an mc.Process,
// its level is v, which is never negative. Every exact Scheme means exact draws.
type CIR struct {
	V0, Kappa, Theta, Xi float64
	Scheme               Scheme
}

// Discretize makes it an mc.Process.
func (c CIR) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	m := Model{V0: c.V0, Kappa: c.Kappa, Theta: c.Theta, Xi: c.Xi, Scheme: c.Scheme}
	if _, ok := c.Scheme.(Collocation); ok { // its tables would go unused
		m.Scheme = BroadieKaya{}
	}
	if grid.MaxStep == 0 && !isExact(m.Scheme) && grid.Validate() == nil {
		// A price averages the variance's law over time. An option on the variance sees it near zero, which
		// takes shorter steps.
		const finer, fewestSteps = 16, 64
		horizon := max(grid.Dates[len(grid.Dates)-1], day)
		grid.MaxStep = min(m.usualStep()/finer, horizon/fewestSteps)
	}
	s, err := m.discretize(grid)
	factors := 1
	if s.varianceIsExact {
		factors = 0
	}
	// The scheme's own variance, which may be negative, is variable 1. The level is its positive part.
	advance := func(k int, b *mc.Block) {
		p := paths{v: b.State[1], Block: b}
		if factors > 0 {
			p.zv = b.Normals[0]
		}
		s.advance(k, p)
		vec.Clamp(b.State[0], p.v, 0, math.Inf(1))
	}
	return mc.Stepper{
		Steps: s.steps, Breaks: s.breaks, Initial: []float64{c.V0, c.V0}, Derived: 1, Factors: factors, NotPrice: true,
		Advance: advance,
	}, err
}
