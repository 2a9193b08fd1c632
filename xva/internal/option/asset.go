package option

import (
	"math"

	"github.com/riskmc/riskmc/internal/pde"
	"github.com/riskmc/riskmc/mc"
	"github.com/riskmc/riskmc/xva/internal/linear"
	"github.com/riskmc/riskmc/xva/internal/scenario"
)

// asset is the factor of one asset, when rates follow the curve.
type asset struct {
	part        int
	process     mc.Diffusion
	hasVariance bool
	calls       func(expiry float64, strikes []float64) ([]float64, error)
	maps        *kernelMaps // nil if the lattice is on the level itself
}

// NewAsset returns the factor of a part of the simulation.
func NewAsset(part int, process mc.Diffusion) (Factor, error) {
	d, err := process.Dynamics(1)
	a := &asset{part: part, process: process, hasVariance: d.Variance != nil, calls: d.Calls}
	if d.Map != nil {
		a.maps = &kernelMaps{make: d.Map, byTime: map[float64]func(dst, x []float64){}}
	}
	return a, err
}

func (a *asset) Gain(claims *linear.Net, t, _ float64) linear.Function {
	return OnLattice(a, claims.Line(), t)
}

// OnLattice returns a line in an asset's level at a time, as a function of the first variable of its factor.
func OnLattice(factor Factor, line linear.Line, t float64) linear.Function {
	a := factor.(*asset)
	if a.maps == nil {
		return line
	}
	return mappedGain{line, t, a.maps}
}

func (a *asset) start() float64 { return 1 }

func (a *asset) state(b *scenario.Block, date *scenario.Slot) (x, v []float64) {
	if a.hasVariance { // it is the last state variable
		v = b.State(a.part, date, len(b.Simulation().Parts[a.part].Initial)-1)
	}
	if a.maps != nil {
		return b.State(a.part, date, 1), v // the kernel
	}
	return b.Level(a.part, date), v
}

// varianceAxis is even near zero, where a variance may linger, and geometric above.
func varianceAxis(d *mc.VarianceDynamics, nodes int) *pde.Axis {
	const (
		evenShare     = 0.1 // of the mean
		leastVariance = 1e-10
		widestRange   = 1e5 // as for the level
	)
	high := max(d.High, 2*d.Initial, 2*d.Mean, leastVariance)
	return pde.NewAxis(0, high, nodes, pde.Spacing{Log: true, Shift: max(evenShare*d.Mean, high/widestRange)})
}

func (a *asset) lattice(horizon float64, r Resolution) (*lattice, error) {
	d, err := a.process.Dynamics(horizon)
	if err != nil {
		return nil, err
	}
	l := &lattice{horizon: horizon, x0: 1, smallMove: min(d.Deviation, 1) / movesInDeviation, refinement: r.factor()}
	if d.Variance == nil {
		err = l.onLine(d, r)
	} else {
		err = l.onPlane(d, r)
	}
	if err != nil {
		return nil, err
	}
	return l, nil
}

// onLine gives the lattice the grid and the equation of a level alone.
func (l *lattice) onLine(d mc.Dynamics, r Resolution) error {
	nodes, err := r.line()
	if err != nil {
		return err
	}
	l.X = pde.LevelAxis(d.Low, d.High, d.Deviation, nodes)
	if d.Expect != nil { // the model takes its own expectations, with no steps
		l.retreat = func(values []float64, from, to float64, _ int) { d.Expect(values, l.X.Nodes, from, to) }
		return nil
	}
	solver := pde.NewLineSolver(l.X, func(x float64) pde.Coefficients { return pde.Coefficients{Vol: d.Vol(x)} })
	l.retreat = equalSteps(solver, d.Clock)
	return nil
}

// onPlane gives the lattice those of a level and its variance.
func (l *lattice) onPlane(d mc.Dynamics, r Resolution) error {
	nodesX, nodesV, err := r.plane()
	if err != nil {
		return err
	}
	l.X = pde.LevelAxis(d.Low, d.High, d.Deviation, nodesX)
	l.V = varianceAxis(d.Variance, nodesV)
	l.v0 = d.Variance.Initial
	solver := pde.NewPlaneSolver(l.Grid, pde.StochasticVol{
		Vol:           d.Vol,
		VarianceDrift: d.Variance.Drift,
		VarianceVol:   d.Variance.Vol,
		Correlation:   d.Variance.Correlation,
	})
	l.retreat = equalSteps(solver, d.Clock)
	return nil
}

func (a *asset) prices(expiry float64, gains []linear.Function) ([]float64, error) {
	if a.calls == nil {
		return nil, nil
	}
	lines, strikes := make([]linear.Line, len(gains)), make([]float64, len(gains))
	for i, gain := range gains {
		lines[i] = inLevel(gain).(linear.Line) // as Gain returns
		if lines[i].Level*lines[i].Slope < 0 { // otherwise the gain keeps its sign, and has no time value
			strikes[i] = -lines[i].Level / lines[i].Slope
		}
	}
	prices, err := a.calls(expiry, strikes)
	if err != nil {
		return nil, err
	}
	for i, line := range lines {
		// price = the intrinsic value + |slope|·the time value, which a put shares with a call
		timeValue := max(prices[i]-max(1-strikes[i], 0), 0)
		prices[i] = max(line.Level+line.Slope, 0) + math.Abs(line.Slope)*timeValue
	}
	return prices, nil
}
