package stochvol

import (
	"cmp"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/perstep"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// Coupling says how a coarse path gets its B from a fine one. All share W.
type Coupling int

const (
	// Trajectory weighs the two fine increments by their deviations.
	Trajectory Coupling = iota
	// Plain adds them.
	Plain
	// Terminal gives both paths one normal for all the time between two dates. It is
	// the tightest, but the state's integral then has no meaning.
	Terminal
	// Conditional never draws B. The levels are medians, for an mc.ConditionalPayoff.
	Conditional
)

// Pair is a model on a grid's steps and on their halves, as one mc.Process. Its
// state is the fine model's and then the coarse one's, each followed by the variance
// of log X that is yet to be drawn.
type Pair struct {
	Model    Model
	Coupling Coupling
}

// Discretize makes it an mc.Process.
func (p Pair) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	m, steps, err := p.Model.prepare(grid)
	err = cmp.Or(err, check.Within("stochvol: Coupling", p.Coupling, Trajectory, Conditional))
	if err == nil && m.Scheme == CMT && p.Coupling != Plain {
		err = check.Invalid("stochvol: Coupling", p.Coupling, "Plain, for CMT")
	}
	loadings := perstep.Build(steps, func(dt float64) [3]float64 { return m.loadings(dt / 2) })
	return mc.Stepper{
		Steps:    steps,
		Initial:  []float64{1, m.Y0, 0, 0, 1, m.Y0, 0, 0},
		Factors:  2 * factors,
		NoDriver: true,
		NotPrice: p.Coupling == Conditional,
		Advance:  func(k int, b *mc.Block) { p.advanceBoth(stepper{m, b}, steps[k], loadings[k]) },
	}, err
}

// advanceBoth takes a step in two halves on the fine path, and whole on the coarse one. The loadings are a half's.
func (p Pair) advanceBoth(s stepper, step mc.Step, loadings [3]float64) {
	fine, coarse := s.State[:halfVariables], s.State[halfVariables:]
	first := s.newNoise(step.Length()/2, loadings, s.Normals[:factors])
	second := s.newNoise(step.Length()/2, loadings, s.Normals[factors:])
	whole := s.join(first, second)

	middle := step.From + step.Length()/2
	d1 := p.advance(s, fine, mc.Step{From: step.From, To: middle}, first)
	d2 := p.advance(s, fine, mc.Step{From: middle, To: step.To}, second)
	if p.Coupling == Trajectory {
		// z = (d₁·z₁ + d₂·z₂)/√(d₁² + d₂²), for the halves' deviations d
		const tiny = 1e-90 // keeps z normal where both are zero
		d1, d2 = s.affine(1, d1, tiny), s.affine(1, d2, tiny)
		move := s.plus(s.times(d1, first.z), 1, s.times(d2, second.z))
		variance := s.plus(s.times(d1, d1), 1, s.times(d2, d2))
		whole.z = s.over(move, s.root(1, variance))
	}
	p.advance(s, coarse, step, whole)

	if p.Coupling == Terminal && step.Observed {
		// X ← X·exp(√undrawn·z), with one z for both paths
		for _, state := range [...][][]float64{fine, coarse} {
			x, undrawn := state[xVariable], state[undrawnVariable]
			vec.MulExp(x, x, s.times(s.root(1, undrawn), first.z), 1, 0)
			clear(undrawn)
		}
	}
}

// advance takes one step of one half of the state, and returns its deviation.
func (p Pair) advance(s stepper, state [][]float64, step mc.Step, n noise) []float64 {
	drift, deviation := s.step(state[yVariable], n)
	z := n.z
	if p.Coupling == Terminal || p.Coupling == Conditional { // B is not drawn now
		vec.MulAdd(state[undrawnVariable], deviation, deviation, state[undrawnVariable])
		z = s.scale(0, z)
	}
	s.move(state, step, drift, deviation, z)
	return deviation
}

// Levels returns the levels of a payoff for mc.Multilevel. Level 0 halves the
// grid's steps, and each level halves them again.
func (m Model) Levels(grid mc.TimeGrid, payoff mc.Payoff, coupling Coupling) mc.Levels {
	return func(level int) (mc.Experiment, error) {
		if check.IsNil(payoff) {
			return mc.Experiment{}, check.Missing("stochvol: the payoff")
		}
		conditional, ok := payoff.(mc.ConditionalPayoff)
		if coupling != Conditional {
			conditional = nil
		} else if !ok {
			return mc.Experiment{}, check.Invalid("stochvol: the payoff", fmt.Sprintf("%T", payoff),
				"an mc.ConditionalPayoff")
		}
		refined := grid
		refined.Refine = max(grid.Refine, 1) << level
		coarseWeight := math.Min(float64(level), 1) // level 0 is the fine payoff alone
		correction := fineLessCoarse{payoff, conditional, coarseWeight}
		return mc.Experiment{Process: Pair{m, coupling}, Grid: refined, Payoff: correction}, nil
	}
}

// fineLessCoarse is a payoff on the fine path less a multiple of that on the coarse one.
type fineLessCoarse struct {
	mc.Payoff
	conditional  mc.ConditionalPayoff
	coarseWeight float64
}

func (g fineLessCoarse) Evaluate(out [][]float64, paths *mc.Paths) {
	scratch := arena.Get()
	defer scratch.Put()
	coarse := scratch.TakeMany(len(out), paths.Len())
	for half, dst := range [...][][]float64{out, coarse} {
		view := paths.View(half*halfVariables, (half+1)*halfVariables)
		if g.conditional != nil {
			g.conditional.Conditional(dst, view.Final(), view.State(len(view.Dates())-1, undrawnVariable))
		} else {
			g.Payoff.Evaluate(dst, &view)
		}
	}
	for i, values := range out {
		vec.AddScaled(values, values, coarse[i], -g.coarseWeight)
	}
}
