package heston

import (
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/perstep"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/stepsize"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// Rule approximates the integral of the variance over a step.
type Rule int

const (
	// Trapezoid takes the mean of the two ends.
	Trapezoid Rule = iota
	// LeftPoint takes the variance at the start.
	LeftPoint
	// Dufresne takes the integral's mean given the start. It ignores the end, which
	// costs an order of convergence if ρ ≠ 0.
	Dufresne
)

// QE is Andersen's quadratic-exponential scheme, which matches two moments of the
// next variance. It runs on the vector kernels.
//
// Its martingale correction is sure to exist only for steps under 1/(ρξ). So if
// ρ > 0, steps are cut to at most half that, whatever the grid asks.
//
// L. Andersen, Simple and efficient simulation of the Heston stochastic
// volatility model, Journal of Computational Finance 11 (2008).
type QE struct {
	// Uncorrected leaves out the martingale correction. It also leaves out the
	// Rule's error on the mean path, which Andersen's drift divides by ξ.
	Uncorrected bool
	Rule        Rule
}

func (q QE) discretize(m Model, grid mc.TimeGrid) (stepper, error) {
	m.Xi = max(m.Xi, tinyXi)
	rule := m.stepOfQE
	if q != (QE{}) {
		rule = m.measuredSteps(m.usualStep())
	}
	s, constants, err := q.prepare(m, grid, rule)
	s.advance = func(k int, p paths) {
		c := constants[k]
		if p.x == nil { // the kernel needs a price, so the variance alone gets a dummy
			p.x, p.zx = p.Scratch(), p.zv
			clear(p.x)
		}
		if p.Variance != nil {
			// Variance += W0 + W1·v + W2·v′, in two parts since the kernel overwrites v.
			vec.AddScaled(p.Variance, p.Variance, p.v, c.W1)
		}
		vec.QE(p.x, p.v, p.zx, p.zv, [4][]float64{p.Scratch(), p.Scratch(), p.Scratch(), p.Scratch()}, c)
		if p.Variance != nil {
			vec.AddScaled(p.Variance, p.Variance, p.v, c.W2)
			vec.Affine(p.Variance, p.Variance, 1, c.W0)
		}
	}
	return s, err
}

// prepare returns the steps, with no advance yet, and each step's constants.
func (q QE) prepare(m Model, grid mc.TimeGrid, rule stepsize.Rule) (stepper, []*vec.QEStep, error) {
	if err := check.Within("heston: Rule", q.Rule, Trapezoid, Dufresne); err != nil {
		return stepper{}, nil, err
	}
	limit := math.Inf(1)
	if m.Rho > 0 {
		limit = 0.5 / (m.Rho * m.Xi)
	}
	s, err := cutSteps(grid, rule, limit)
	return s, perstep.Build(s.steps, func(dt float64) *vec.QEStep { return q.constants(m, dt) }), err
}

func (q QE) constants(m Model, dt float64) *vec.QEStep {
	const leastMean = 1e-100 // of the next variance, which the schemes divide by
	decay := math.Exp(-m.Kappa * dt)
	span := dt * special.Decay(m.Kappa*dt) // (1 − decay)/κ
	c0, c1, c2 := 0.0, dt/2, dt/2          // the integral is c0 + c1·v + c2·v′
	switch q.Rule {
	case LeftPoint:
		c1, c2 = dt, 0
	case Dufresne:
		c0, c1, c2 = m.Theta*max(dt-span, 0), span, 0
	}
	p := &vec.QEStep{
		// The next variance v′ has mean M0 + M1·v and variance S0 + S1·v.
		M0: max(m.Theta*m.Kappa*span, leastMean), M1: decay,
		S0: m.Theta * m.Kappa * m.Xi * m.Xi * span * span / 2, S1: m.Xi * m.Xi * decay * span,
		// The log price moves by A·(v′ − its mean) + D0 + D1·v + D2·v′, plus noise of variance W0 + W1·v + W2·v′.
		A:  m.Rho / m.Xi * (1 + m.Kappa*c2),
		D0: -c0 / 2, D1: -c1 / 2, D2: -c2 / 2,
		W0: c0 * m.ownShare(), W1: c1 * m.ownShare(), W2: c2 * m.ownShare(),
	}
	if !q.Uncorrected {
		// The step becomes A·v′ − log E[exp(A·v′)], plus noise less half its variance: each factor has mean 1.
		p.A += (p.W2 - c2) / 2
		p.Correction = p.A
		p.D0, p.D1, p.D2 = -p.W0/2, -p.W1/2, -p.W2/2
	}
	return p
}
