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
	return m.euler(grid, e.Fix, eulerTerms)
}

func (s Milstein) discretize(m Model, grid mc.TimeGrid) (stepper, error) {
	return m.euler(grid, s.Fix, milsteinTerms)
}

// expansion says how many terms of the variance's Itô-Taylor series a step takes.
type expansion int

const (
	eulerTerms expansion = iota
	milsteinTerms
)

func (m Model) euler(grid mc.TimeGrid, fix Fix, terms expansion) (stepper, error) {
	if err := check.Within("heston: Fix", fix, FullTruncation, Reflection); err != nil {
		return stepper{}, err
	}
	s, err := cutSteps(grid, m.measuredSteps(m.usualStep()/4), 1/math.Abs(m.Kappa))
	s.advance = func(k int, p paths) {
		dt := s.steps[k].Length()
		// integral = max(v, 0)·dt, and shock = √integral·zv
		integral, shock := p.Scratch(), p.Scratch()
		vec.Ramp(integral, p.v, 1, 0, dt)
		vec.Sqrt(shock, integral)
		vec.Mul(shock, shock, p.zv)
		spare := p.zv // the normals' room, once Milstein's term has read them

		// v += κ·(θ − v)·dt + ξ·shock
		if fix == FullTruncation {
			vec.AddScaled(p.v, p.v, integral, -m.Kappa)
			vec.Affine(p.v, p.v, 1, m.Kappa*m.Theta*dt)
		} else {
			vec.Affine(p.v, p.v, 1-m.Kappa*dt, m.Kappa*m.Theta*dt)
		}
		vec.AddScaled(p.v, p.v, shock, m.Xi)
		if terms == milsteinTerms {
			// v += ξ²·dt·(zv² − 1)/4
			term := spare
			vec.Mul(term, p.zv, p.zv)
			vec.Affine(term, term, m.Xi*m.Xi*dt/4, -m.Xi*m.Xi*dt/4)
			vec.Select(term, integral, term, integral) // the term belongs to the diffusion, and stops with it
			vec.AddScaled(p.v, p.v, term, 1)
		}
		fix.apply(p.v, spare)

		// drift = ρ·shock − integral/2, and variance = (1 − ρ²)·integral, each in place
		drift, variance := shock, integral
		vec.Affine(drift, shock, m.Rho, 0)
		vec.AddScaled(drift, drift, integral, -0.5)
		vec.Affine(variance, integral, m.ownShare(), 0)
		p.movePrice(drift, variance)
	}
	return s, err
}

// apply mends the variances that are below zero, if the fix does.
func (f Fix) apply(v, scratch []float64) {
	switch f {
	case Absorption:
		vec.Ramp(v, v, 1, 0, 1)
	case Reflection:
		negated := scratch
		vec.Affine(negated, v, -1, 0)
		vec.Select(v, negated, negated, v)
	}
}
