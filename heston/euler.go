package heston

import (
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// Fix says what a scheme does when its variance goes below zero.
type Fix int

const (
	// FullTruncation uses max(v, 0) in the drift and the diffusion. The state's
	// variance may be negative. It has the least bias.
	FullTruncation Fix = iota
	// PartialTruncation uses max(v, 0) in the diffusion only.
	PartialTruncation
	// Absorption replaces v by max(v, 0).
	Absorption
	// Reflection replaces v by |v|: Bossy and Diop's scheme.
	Reflection
)

// Euler steps the variance and the price's logarithm by Euler's scheme, on the
// vector kernels. Steps are cut to at most 1/κ, whatever the grid asks, since
// longer ones overshoot.
type Euler struct{ Fix Fix }

// Milstein is Euler with Milstein's term in the variance.
type Milstein struct{ Fix Fix }

func (e Euler) discretize(m Model, grid mc.TimeGrid) (stepper, error) {
	return m.euler(grid, e.Fix, false)
}

func (s Milstein) discretize(m Model, grid mc.TimeGrid) (stepper, error) {
	return m.euler(grid, s.Fix, true)
}

func (m Model) euler(grid mc.TimeGrid, fix Fix, milstein bool) (stepper, error) {
	if err := check.Within("heston: Fix", fix, FullTruncation, Reflection); err != nil {
		return stepper{}, err
	}
	s, err := cutSteps(grid, m.measuredSteps(m.usualStep()/4), 1/math.Abs(m.Kappa))
	s.advance = func(k int, p paths) {
		dt, total, shock := s.steps[k].Length(), p.Scratch(), p.Scratch()
		vec.Ramp(total, p.v, 1, 0, dt)
		vec.Sqrt(shock, total)
		vec.Mul(shock, shock, p.zv)
		if fix == FullTruncation {
			vec.AddScaled(p.v, p.v, total, -m.Kappa)
			vec.Affine(p.v, p.v, 1, m.Kappa*m.Theta*dt)
		} else {
			vec.Affine(p.v, p.v, 1-m.Kappa*dt, m.Kappa*m.Theta*dt)
		}
		vec.AddScaled(p.v, p.v, shock, m.Xi)
		if milstein {
			vec.Mul(p.zv, p.zv, p.zv)
			vec.Affine(p.zv, p.zv, m.Xi*m.Xi*dt/4, -m.Xi*m.Xi*dt/4)
			vec.Select(p.zv, total, p.zv, total) // the term belongs to the diffusion, and stops with it
			vec.AddScaled(p.v, p.v, p.zv, 1)
		}
		switch fix {
		case Absorption:
			vec.Ramp(p.v, p.v, 1, 0, 1)
		case Reflection:
			vec.Affine(p.zv, p.v, -1, 0)
			vec.Select(p.v, p.zv, p.zv, p.v)
		}
		vec.Affine(shock, shock, m.Rho, 0)
		vec.AddScaled(shock, shock, total, -0.5)
		vec.Affine(total, total, m.ownShare(), 0)
		p.movePrice(shock, total)
	}
	return s, err
}
