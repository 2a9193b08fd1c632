package sde

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/stepsize"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// A Coefficient sets dst[i] to its value at time t and x[i]. It is called from
// several goroutines at once, and must not change x.
type Coefficient func(dst []float64, t float64, x []float64)

// Pointwise returns the Coefficient of a plain function.
func Pointwise(f func(t, x float64) float64) Coefficient {
	return func(dst []float64, t float64, x []float64) {
		for i := range dst {
			dst[i] = f(t, x[i])
		}
	}
}

// Scheme is a way to step a Diffusion.
type Scheme int

const (
	// Euler has strong order 1/2 and weak order 1.
	Euler Scheme = iota
	// Milstein has strong order 1. It takes the slope of Noise by central differences.
	Milstein
)

// Diffusion is dX = Drift(t, X) dt + Noise(t, X) dW. Its default step is 1/64 year, or shorter
// if a small pilot run shows that options on X need that. A step also ends wherever a coefficient jumps in time.
// As an asset of xva, it should start at 1 and have no drift.
type Diffusion struct {
	Start float64
	// Drift may be nil, for none.
	Drift, Noise Coefficient
	Scheme       Scheme
}

// Discretize makes it an mc.Process.
func (d Diffusion) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if d.Noise == nil {
		return mc.Stepper{}, check.Missing("sde: Noise")
	}
	err := cmp.Or(
		check.Finite("sde: Start", d.Start),
		check.Within("sde: Scheme", d.Scheme, Euler, Milstein),
	)
	if err != nil {
		return mc.Stepper{}, err
	}
	const usualStep = 1.0 / 64
	jumps := stepsize.Jumps(grid, d.Start, d.Drift, d.Noise)
	pilot := stepsize.Pilot{
		Process:  d,
		Breaks:   jumps,
		Usual:    usualStep,
		NotPrice: d.Start != 1 || d.Drift != nil,
		Package:  "sde",
	}
	plan, err := stepsize.Graded(grid, pilot.Step)
	if err != nil {
		return mc.Stepper{}, err
	}
	plan = plan.With(jumps)
	steps, err := plan.Grid.Steps(0)
	advance := func(k int, b *mc.Block) {
		// The coefficients are read just inside the step, so that one that jumps at its start has its new value.
		nudge := min(stepsize.Nudge, steps[k].Length()/2, steps[k].From)
		d.advance(steps[k].From+nudge, steps[k].Length(), b)
	}
	return mc.Stepper{Steps: steps, Breaks: plan.Breaks, Initial: []float64{d.Start}, Factors: 1, Advance: advance}, err
}

// advance adds noise·(ΔW + noise′·(ΔW² − dt)/2) + drift·dt, where Euler's scheme has no term in noise′.
func (d Diffusion) advance(t, dt float64, b *mc.Block) {
	x, z := b.State[0], b.Normals[0]
	coefficient, move := b.Scratch(), b.Scratch()
	vec.Affine(move, z, math.Sqrt(dt), 0)
	if d.Scheme == Milstein {
		slope := d.slope(t, x, b)
		correction := z // (ΔW² − dt)/2, in the room of the normals
		vec.Mul(correction, z, z)
		vec.Affine(correction, correction, dt/2, -dt/2)
		vec.MulAdd(move, slope, correction, move)
	}
	d.Noise(coefficient, t, x)
	vec.Mul(move, move, coefficient)
	if d.Drift != nil {
		d.Drift(coefficient, t, x)
		vec.AddScaled(move, move, coefficient, dt)
	}
	vec.AddScaled(x, x, move, 1)
}

// slope differences Noise over a step in proportion to x, which keeps its sign.
func (d Diffusion) slope(t float64, x []float64, b *mc.Block) []float64 {
	step, at, above, below := b.Scratch(), b.Scratch(), b.Scratch(), b.Scratch()
	const relativeStep, stepAtZero = 1e-5, 1e-8
	vec.Affine(step, x, relativeStep, 0)
	for i, h := range step {
		if h == 0 {
			step[i] = stepAtZero
		}
	}
	// slope = (noise(x + step) − noise(x − step))/(2·step)
	vec.AddScaled(at, x, step, 1)
	d.Noise(above, t, at)
	vec.AddScaled(at, x, step, -1)
	d.Noise(below, t, at)
	slope := above
	vec.AddScaled(slope, above, below, -1)
	vec.Affine(step, step, 2, 0)
	vec.Div(slope, slope, step)
	return slope
}
