package xva

import (
	"context"
	"fmt"
	"math"

	"github.com/riskmc/riskmc/internal/arena"
	"github.com/riskmc/riskmc/internal/check"
	"github.com/riskmc/riskmc/internal/vec"
	"github.com/riskmc/riskmc/mc"
)

// simulation is a job's joint process: the assets, then any rates. It is
// discretized once for all of the job's runs.
type simulation struct {
	joint   mc.Joint
	grid    mc.TimeGrid
	stepper mc.Stepper
	parts   []mc.Stepper
	offsets []int // of each part's state
	rates   int   // the part, or −1
	// done closes when the job is cancelled. Valuation then gives up, and mc
	// returns the context's error in place of the result.
	done <-chan struct{}
}

func newSimulation(ctx context.Context, job *Job, dates []float64) (sim *simulation, err error) {
	sim = &simulation{joint: mc.Joint{Correlation: job.Correlation}, grid: job.Dates, rates: -1, done: ctx.Done()}
	sim.grid.Dates = dates
	for _, asset := range job.Assets {
		sim.joint.Processes = append(sim.joint.Processes, asset.Process)
	}
	if job.Rates != nil {
		sim.joint.Processes, sim.rates = append(sim.joint.Processes, job.Rates), len(job.Assets)
	}
	sim.stepper, sim.parts, err = sim.joint.Parts(sim.grid)
	offset := 0
	for i, part := range sim.parts {
		if err == nil && !(math.Abs(part.Initial[0]-1) < 1e-9) {
			err = check.Invalid(fmt.Sprintf("xva: the first level of process %d, a %T,", i, sim.joint.Processes[i]), part.Initial[0], "1, since a level is a price over its forward")
		}
		sim.offsets, offset = append(sim.offsets, offset), offset+len(part.Initial)
	}
	return sim, err
}

func (sim *simulation) Discretize(grid mc.TimeGrid) (mc.Stepper, error) {
	if grid.Refine != sim.grid.Refine {
		return sim.joint.Discretize(grid)
	}
	return sim.stepper, nil
}

// Purposes keep the paths of the fits apart.
const (
	forRegression = iota
	forDefect
	forWrongWay
)

// sample returns paths for a fit, as one scenario.
func (sim *simulation) sample(ctx context.Context, config mc.Config, purpose uint64, paths int) (*Scenario, error) {
	stored, err := mc.Simulate(ctx, sim, sim.grid, mc.Config{Paths: paths, Seed: config.Seed, Workers: config.Workers}.Fork(purpose))
	if err != nil {
		return nil, fmt.Errorf("xva: the paths of a fit: %w", err)
	}
	return &Scenario{sim: sim, paths: stored}, nil
}

// Scenario is a block of simulated paths of the market.
type Scenario struct {
	sim     *simulation
	paths   *mc.Paths
	scratch arena.Arena
	rows    [][]float64 // reused for a state
	oldest  int         // the earliest date that has been read
}

func (s *Scenario) cancelled() bool {
	select {
	case <-s.sim.done:
		return true
	default:
		return false
	}
}

// Scratch returns a slice with one arbitrary element for each path, which is the
// caller's until its Observable returns. It costs no allocation.
func (s *Scenario) Scratch() []float64 { return s.scratch.Take(s.paths.Len()) }

func (s *Scenario) zero() []float64 {
	row := s.Scratch()
	clear(row)
	return row
}

func (s *Scenario) zeros(count int) [][]float64 {
	rows := s.scratch.TakeMany(count, s.paths.Len())
	for _, row := range rows {
		clear(row)
	}
	return rows
}

// observe returns an observable's values in scratch space.
func (s *Scenario) observe(o Observable) []float64 {
	values := s.Scratch()
	defer s.scratch.Release(s.scratch.Mark())
	o(values, s)
	return values
}

func (s *Scenario) state(part, date, variable int) []float64 {
	s.oldest = min(s.oldest, date)
	return s.paths.State(date, s.sim.offsets[part]+variable)
}

func (s *Scenario) level(part, date int) []float64 { return s.state(part, date, 0) }

// appendState appends a part's state variables, from the given one on.
func (s *Scenario) appendState(dst [][]float64, part, date, from int) [][]float64 {
	for j := from; j < len(s.sim.parts[part].Initial); j++ {
		dst = append(dst, s.state(part, date, j))
	}
	return dst
}

// deflator is the discount factor B(0,t) of each path.
type deflator struct {
	curve float64
	date  *int // nil if rates follow the curve
}

// apply sets dst = B·x.
func (d deflator) apply(dst, x []float64, s *Scenario) {
	if vec.Affine(dst, x, d.curve, 0); d.date != nil {
		vec.Mul(dst, dst, s.level(s.sim.rates, *d.date))
	}
}

// undo sets dst = x/B.
func (d deflator) undo(dst, x []float64, s *Scenario) {
	if vec.Affine(dst, x, 1/d.curve, 0); d.date != nil {
		vec.Div(dst, dst, s.level(s.sim.rates, *d.date))
	}
}
