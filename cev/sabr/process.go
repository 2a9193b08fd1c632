package sabr

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/riskmc/riskmc/cev"
	"github.com/riskmc/riskmc/cev/internal/bessel"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/perstep"
	"github.com/riskmc/riskmc/internal/stepsize"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// Discretize makes the model an mc.Process, whose level is F/Forward. For a Forward of zero, use RateProcess.
//
// No step is longer than 1/ν², whatever the grid asks. If the grid leaves the choice, steps are at most
// 0.25/ν². Where a step is approximate, they are also at most 1/16 year, or 1/64 with cev.Euler, and short
// enough for 0.1 points of volatility, which a small pilot run measures.
func (m Model) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if m.Forward == 0 && m.Validate() == nil {
		return mc.Stepper{}, check.Invalid("sabr: Forward", 0,
			"another number, to have a level; simulate the model's RateProcess")
	}
	return m.inUnits(grid, m.Forward)
}

// RateProcess returns the process whose level is F itself, which suits a forward of any sign. Its state is (F, σ/α).
func (m Model) RateProcess() mc.Process { return rate{m} }

type rate struct{ model Model }

func (r rate) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	s, err := r.model.inUnits(grid, 1)
	s.NotPrice = true
	s.HeavyTail = false
	return s, err
}

// inUnits returns the stepper of F over a unit.
func (m Model) inUnits(grid mc.TimeGrid, unit float64) (mc.Stepper, error) {
	err := cmp.Or(
		m.Validate(),
		grid.Validate(),
		check.Within("sabr: Scheme", m.Scheme, cev.Exact, cev.Euler),
		check.Within("sabr: Law", m.Law, Martingale, Islah),
	)
	if err != nil {
		return mc.Stepper{}, err
	}
	p, err := m.shifted()
	if err != nil {
		return mc.Stepper{}, err
	}
	plan, err := stepsize.Graded(grid, p.rule())
	if err != nil {
		return mc.Stepper{}, err
	}
	s, err := p.Discretize(plan.Grid)
	// F/unit = scale·X + offset
	scale, offset := (m.Forward+m.Shift)/unit, -m.Shift/unit
	if m.isUnbounded() {
		scale, offset = 1/unit, (m.Forward-1)/unit
	}
	advance := s.Advance
	s.Initial = []float64{m.Forward / unit, 1}
	s.Breaks = plan.Breaks
	s.NotPrice = unit < 0
	s.Advance = func(k int, b *mc.Block) {
		level := b.State[0]
		vec.Affine(level, level, 1/scale, -offset/scale)
		advance(k, b)
		vec.Affine(level, level, scale, offset)
	}
	floats.Scale(math.Copysign(1, unit), s.Driver) // over a negative unit, the level falls as F rises
	s.HeavyTail = s.HeavyTail && unit > 0
	return s, err
}

// shifted is the process of X = (F + Shift)/(Forward + Shift), or of 1 + F − Forward if F is unbounded.
type shifted struct {
	Model
	step bessel.Step
	// power is 1 − β for the step. Islah's law has its own.
	power float64
}

func (m Model) shifted() (p shifted, err error) {
	const leastNu, nearlyLognormal = 1e-7, 1e-4 // the steps divide by ν, and Islah's by 1 − β
	m.Nu = max(m.Nu, leastNu)
	if m.Rho == 0 || 1-m.Beta < nearlyLognormal || m.isUnbounded() { // the two laws are then one
		m.Law = Martingale
	}
	p = shifted{Model: m, power: 1 - m.Beta}
	beta := m.Beta
	if m.Law == Islah {
		const mostRho = 0.999 // the law's dimension is infinite at 1
		if err := check.Within("sabr: Rho, for Islah's law,", m.Rho, -mostRho, mostRho); err != nil {
			return p, err
		}
		p.power = 1 / (1 + m.Beta/((1-m.Beta)*m.ownShare()))
		beta = 1 - p.power
	}
	if m.isUnbounded() {
		p.step.Factors = 1
		return p, nil
	}
	p.step, err = bessel.New(int(m.Scheme), beta)
	return p, err
}

// ownShare is the share of F's variance that σ's noise does not drive.
func (m Model) ownShare() float64 { return (1 - m.Rho) * (1 + m.Rho) }

// rule chooses the default step.
func (p shifted) rule() stepsize.Rule {
	const (
		logVolVariance = 0.25 // the most that one step gives log σ
		eulerStep      = 1.0 / 64
		correlatedStep = 1.0 / 16
	)
	usual := logVolVariance / (p.Nu * p.Nu)
	switch {
	case p.Scheme == cev.Euler && !p.isUnbounded():
		usual = min(usual, eulerStep)
	case p.Rho != 0 && p.Beta < 1 && !p.isUnbounded():
		usual = min(usual, correlatedStep)
	default: // the step is nearly exact, and needs no pilot
		return func(context.Context, float64) (float64, error) { return usual, nil }
	}
	return stepsize.Pilot{Process: p, Usual: usual, Package: "sabr"}.Step
}

// Discretize needs a grid with a MaxStep.
func (p shifted) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	steps, err := grid.WithMaxStep(min(grid.MaxStep, 1/(p.Nu*p.Nu))).Steps(0)
	averages := perstep.Build(steps, func(dt float64) *average { return newAverage(p.Nu * math.Sqrt(dt)) })
	// The step's own normals come first, then that of σ, and last that of the average variance.
	driver := make([]float64, p.step.Factors+1)
	driver[0] = math.Sqrt(p.ownShare())
	driver[p.step.Factors] = p.Rho
	s := mc.Stepper{
		Steps: steps, Initial: []float64{1, 1}, Factors: p.step.Factors + 2, Driver: driver,
		Advance: func(k int, b *mc.Block) { p.advance(averages[k], steps[k].Length(), b) },
	}
	s.Decorrelation = p.Nu * p.Nu / 12 // from the variation of the volatility inside a step
	if !p.isUnbounded() {
		s.Decorrelation += (1 - p.Beta) * (2 - p.Beta) * p.vol() * p.vol() / 4 // as for CEV
		horizon := grid.Dates[len(grid.Dates)-1]
		s.HeavyTail = p.hasHeavyTail(horizon) || p.Beta > 0 && p.vol()*p.vol()*horizon > stepsize.HeavyVariance
	}
	return s, err
}

// hasHeavyTail reports whether σ ranges so far that its rare paths carry some of the mean. At β = 1 and ρ > 0 part of
// the mean is lost for good, so parity does not hold.
func (p shifted) hasHeavyTail(horizon float64) bool {
	const wide = 1 // a variance of log σ
	return p.Nu*p.Nu*horizon > wide && p.Law == Martingale && (p.Beta < 1 || p.Rho <= 0)
}

// ShiftVol returns the model with today's local volatility moved, for xva's
// sensitivities.
func (m Model) ShiftVol(by float64) mc.Process {
	m.Alpha += by * math.Pow(math.Abs(m.Forward+m.Shift), 1-m.Beta)
	return m
}
