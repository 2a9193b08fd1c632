package sabr

import (
	"cmp"
	"math"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/cev/internal/bessel"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/perstep"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// Discretize makes the model an mc.Process. It needs a positive Forward.
//
// No step is longer than 1/ν², whatever the grid asks. If the grid leaves the
// choice, steps are at most 0.25/ν², and at most 1/16 year if ρ ≠ 0 and β < 1.
// With cev.Euler they are 1/64 year.
func (m Model) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if err := cmp.Or(m.Validate(), grid.Validate(), check.Positive("sabr: Forward", m.Forward), check.Within("sabr: Scheme", m.Scheme, cev.Exact, cev.Euler)); err != nil {
		return mc.Stepper{}, err
	}
	m.Nu = max(m.Nu, 1e-7)
	longest := 0.25 / (m.Nu * m.Nu)
	if m.Scheme == cev.Euler {
		longest = min(longest, 1.0/64)
	} else if m.Rho != 0 && m.Beta < 1 {
		longest = min(longest, 1.0/16)
	}
	steps, gridErr := grid.WithMaxStep(min(cmp.Or(grid.MaxStep, longest), 1/(m.Nu*m.Nu))).Steps(0)
	step, err := bessel.New(int(m.Scheme), m.Beta)
	if err := cmp.Or(gridErr, err); err != nil {
		return mc.Stepper{}, err
	}
	averages := perstep.Build(steps, func(dt float64) *average { return newAverage(m.Nu * math.Sqrt(dt)) })
	driver := make([]float64, step.Factors+1)
	driver[0], driver[step.Factors] = math.Sqrt((1-m.Rho)*(1+m.Rho)), m.Rho
	// As for CEV, plus the variation of the volatility inside a step.
	lost := (1-m.Beta)*(2-m.Beta)*m.vol()*m.vol()/4 + m.Nu*m.Nu/12
	return mc.Stepper{
		Steps: steps, Initial: []float64{1, 1}, Factors: step.Factors + 2, Driver: driver, Decorrelation: lost,
		Advance: func(k int, b *mc.Block) { m.advance(step, averages[k], steps[k].Length(), b) },
	}, nil
}

func (m Model) advance(step bessel.Step, average *average, dt float64, b *mc.Block) {
	level, sigma, z, other := b.State[0], b.State[1], b.Normals[step.Factors], b.Normals[step.Factors+1]
	share, width := m.Forward/(m.Forward+m.Shift), m.Nu*math.Sqrt(dt)
	vec.Affine(level, level, share, 1-share)
	vec.Ramp(level, level, 1, 0, 1)

	deviation, before := b.Scratch(), b.Scratch()
	average.draw(deviation, z, other, b)
	vec.Sqrt(deviation, deviation)
	vec.Mul(deviation, deviation, sigma)
	vec.Copy(before, sigma)
	vec.MulExp(sigma, sigma, z, width, -width*width/2)

	if m.Rho != 0 {
		// The exponential martingale of ∫σ dZ = (σ′ − σ)/ν, whose variance is known.
		local, exponent, variance := b.Scratch(), before, other
		vec.Fill(local, m.Rho*m.vol())
		bessel.Localize(local, level, m.Beta, b)
		vec.AddScaled(exponent, sigma, before, -1)
		vec.Mul(variance, deviation, deviation)
		vec.Mul(variance, variance, local)
		vec.AddScaled(exponent, exponent, variance, -m.Nu*dt/2)
		vec.Mul(exponent, exponent, local)
		vec.MulExp(level, level, exponent, 1/m.Nu, 0)
	}
	vec.Affine(deviation, deviation, m.vol()*math.Sqrt(dt*(1-m.Rho)*(1+m.Rho)), 0)
	step.Advance(level, deviation, b.Normals, b)
	vec.Affine(level, level, 1/share, 1-1/share)
}

// ShiftVol returns the model with today's local volatility moved, for xva's
// sensitivities.
func (m Model) ShiftVol(by float64) mc.Process {
	m.Alpha += by * math.Pow(m.Forward+m.Shift, 1-m.Beta)
	return m
}
