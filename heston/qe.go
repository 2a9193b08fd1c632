package heston

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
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
	// Uncorrected leaves out the martingale correction. Andersen's drift has a term
	// of order (κΔ)³/ξ, which is dropped so that ξ may go to zero.
	Uncorrected bool
}

func (q QE) discretize(m Model, grid mc.TimeGrid) (mc.Stepper, error) {
	grid.MaxStep = cmp.Or(grid.MaxStep, m.defaultStep())
	if m.Rho > 0 && !q.Uncorrected {
		grid.MaxStep = min(grid.MaxStep, 0.5/(m.Rho*m.Xi))
	}
	steps, err := grid.Steps(0)
	constants := make([]vec.QEStep, len(steps))
	for k, step := range steps {
		constants[k] = q.constants(m, step.Length())
	}
	return mc.Stepper{Steps: steps, Factors: 2, Advance: func(k int, b *mc.Block) {
		vec.QE(b.State[0], b.State[1], b.Normals[0], b.Normals[1], b.Scratch(), b.Scratch(), &constants[k])
	}}, err
}

func (q QE) constants(m Model, dt float64) vec.QEStep {
	decay, span := math.Exp(-m.Kappa*dt), dt*special.Decay(m.Kappa*dt)
	own := dt / 2 * (1 - m.Rho) * (1 + m.Rho)
	p := vec.QEStep{
		M0: max(m.Theta*m.Kappa*span, 1e-100), M1: decay,
		S0: m.Theta * m.Kappa * m.Xi * m.Xi * span * span / 2, S1: m.Xi * m.Xi * decay * span,
		A:  m.Rho / m.Xi * (1 + m.Kappa*dt/2),
		D1: -dt / 4, D2: -dt / 4,
		W1: own, W2: own,
	}
	if !q.Uncorrected {
		p.A += own/2 - dt/4
		p.Correction, p.D1, p.D2 = p.A, -own/2, -own/2
	}
	return p
}
