package clv

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/riskmc/riskmc/internal/ability"
	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/cubic"
	"github.com/riskmc/riskmc/internal/pde"
	"github.com/riskmc/riskmc/internal/score"
	"github.com/riskmc/riskmc/internal/special"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/market"
	"github.com/riskmc/riskmc/mc"
)

// A Kernel is a process whose level has a known law at each time, such as a heston.Model.
type Kernel interface {
	mc.Process
	market.Surface
}

// kernelMap sends the kernel's quantiles at one time to the market's.
type kernelMap struct {
	grid   pde.Grid
	levels []float64
	// isIdentity says that the two laws are the same. There is then no table.
	isIdentity bool
}

func (g kernelMap) apply(dst, x []float64) {
	if g.isIdentity {
		vec.Copy(dst, x)
		return
	}
	scratch := arena.Get()
	defer scratch.Put()
	g.grid.Read(dst, g.levels, x, nil, scratch)
	vec.Clamp(dst, dst, 0, math.Inf(1))
}

// scoreNodes is the number of a law's quantiles to a unit of normal score.
const scoreNodes = 64

func quantiles(surface market.Surface, t float64) (cubic.Even, error) {
	smile, err := surface.Smile(t)
	if err != nil {
		return cubic.Even{}, err
	}
	return score.Quantiles(smile, scoreNodes)
}

// compare returns the mean distance between the kernel's quantiles and the target's at the same scores. It also returns
// the mean of what the target gains while the kernel's quantile stands still, which no map can give.
func compare(kernel cubic.Even, target []float64) (distance, lost float64) {
	x := kernel.Values
	first := 0 // of the run of equal quantiles that holds i
	for i := 1; i < len(x); i++ {
		mass := special.NormalPDF(kernel.Node(i)) * kernel.Step
		distance += mass * math.Abs(target[i]-x[i])
		if x[i] > x[first] {
			first = i
		}
		lost += mass * (target[i] - target[first])
	}
	return distance, lost
}

func (m Model) kernelMap(t float64) (kernelMap, error) {
	kernel, kernelErr := quantiles(m.Kernel, t)
	target, err := m.targets(t, kernel)
	if err := cmp.Or(kernelErr, err); err != nil {
		return kernelMap{}, fmt.Errorf("clv: at time %v: %w", t, err)
	}
	x, y := kernel.Values, target.Values
	distance, lost := compare(kernel, y)
	const same, tolerated = 1e-7, 1e-5 // of the forward
	if distance < same {
		return kernelMap{isIdentity: true}, nil
	}
	if lost > tolerated {
		field := fmt.Sprintf("clv: the Kernel's law at time %v", t)
		return kernelMap{}, check.Invalid(field, "one with an atom that the market lacks",
			"continuous, for a map to reach the market's")
	}

	// The kernel's deviation is taken as half the distance between its quantiles at scores ±1, and at most 1.
	const nodes = 1024
	middle := len(x) / 2
	deviation := min(x[middle+scoreNodes]-x[middle-scoreNodes], 2) / 2
	axis := pde.LevelAxis(x[0], x[len(x)-1], deviation, nodes)
	g := kernelMap{grid: pde.Grid{X: axis}, levels: make([]float64, nodes)}
	cubic.Through(g.levels, axis.Nodes, x, y)
	vec.Clamp(g.levels, g.levels, slices.Min(y), slices.Max(y))
	return g, nil
}

// targets returns the levels for the scores of a table.
func (m Model) targets(t float64, scores cubic.Even) (cubic.Even, error) {
	if m.Lagrange == nil {
		return quantiles(m.Market, t)
	}
	polynomial, err := m.Map(t)
	if err != nil {
		return scores, err
	}
	scores.Values = make([]float64, len(scores.Values))
	for i := range scores.Values {
		scores.Values[i] = polynomial.At(scores.Node(i))
	}
	return scores, nil
}

// discretizeKernel is Discretize for a model that has a Kernel.
func (m Model) discretizeKernel(grid mc.TimeGrid) (mc.Stepper, error) {
	kernel, err := m.Kernel.Discretize(grid)
	if err != nil {
		return mc.Stepper{}, err
	}
	// The level goes in front of the kernel's state.
	s := kernel
	s.Initial = slices.Concat([]float64{1}, kernel.Initial)
	s.Derived = kernel.Derived + 1
	s.Lognormal = false
	maps := make([]kernelMap, len(kernel.Steps))
	for k, step := range kernel.Steps {
		if !step.Observed {
			continue
		}
		maps[k], err = m.kernelMap(step.To)
		if err := cmp.Or(err, grid.Context().Err()); err != nil {
			return mc.Stepper{}, err
		}
		s.NotMartingale = s.NotMartingale || !maps[k].isIdentity
	}
	s.Advance = func(k int, b *mc.Block) {
		// The kernel sees only its own state.
		state := b.State
		b.State = state[1:]
		kernel.Advance(k, b)
		b.State = state
		if kernel.Steps[k].Observed {
			maps[k].apply(state[0], state[1])
		}
	}
	return s, nil
}

// Dynamics returns those of a Kernel that is an mc.Diffusion, with the map to the level, so that xva values options
// with no regression. For any other kernel, or a Lagrange map, the error is errors.ErrUnsupported.
func (m Model) Dynamics(horizon float64) (mc.Dynamics, error) {
	unsupported := fmt.Errorf("clv: the equation of this kernel and map: %w", errors.ErrUnsupported)
	diffusion, ok := ability.Own[mc.Diffusion](m.Kernel)
	if !ok || m.Lagrange != nil {
		return mc.Dynamics{}, unsupported
	}
	if err := m.validate(); err != nil {
		return mc.Dynamics{}, err
	}
	d, err := diffusion.Dynamics(horizon)
	if err != nil {
		return mc.Dynamics{}, err
	}
	if d.Map != nil || d.Expect != nil { // its state is not just the equation's
		return mc.Dynamics{}, unsupported
	}
	d.Map = func(t float64) (func(dst, x []float64), error) {
		if t == 0 {
			return vec.Copy, nil
		}
		g, err := m.kernelMap(t)
		return g.apply, err
	}
	d.Calls = func(expiry float64, strikes []float64) ([]float64, error) {
		smile, err := m.Market.Smile(expiry)
		if err != nil {
			return nil, err
		}
		calls := make([]float64, len(strikes))
		for i, strike := range strikes {
			calls[i] = smile.Call(strike)
		}
		return calls, nil
	}
	return d, nil
}
